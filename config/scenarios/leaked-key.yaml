version: 1
summary: A rogue has the target's radio key but not the token, which alone stops it
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  - {do: attach, at: a}
  - {do: rogue-handover, via: n2, to: b, answer: keyed}
  - {do: rogue-handover, via: xn, to: b, answer: keyed}
