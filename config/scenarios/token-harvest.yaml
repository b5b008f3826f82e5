version: 1
summary: A rogue poses as the UE to the real target, and replays old tokens and recoveries
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  # What the rogue records: tokens of both kinds, an initial access, a recovery.
  - {do: attach, at: a}
  - {do: handover, via: n2, to: b}
  - {do: handover, via: xn, to: a}
  - {do: idle}
  - {do: ping}
  - {do: rogue-handover, via: n2, to: b, answer: guess}
  - {do: rogue-handover, via: n2, to: b, answer: harvest}
  - {do: rogue-handover, via: xn, to: b, answer: harvest}
  - {do: handover, via: n2, to: b}
