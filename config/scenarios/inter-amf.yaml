version: 1
summary: UEs make 10 N2 handovers back and forth between two AMFs, with a ping after each
ues: 2
gnbs:
  - {name: a, x: 0, amfs: [1]}
  - {name: b, x: 500, amfs: [2]}
  - {name: c, x: 250, y: 430, amfs: [2]}
steps:
  - {do: attach, at: a}
  - do: repeat
    times: 5
    steps:
      - {do: handover, via: n2, to: b}
      - {do: handover, via: n2, to: a}
  # The defences have moved with the UEs, and so has the key chain.
  - {do: handover, via: n2, to: b}
  - {do: curious-source, via: xn, to: c}
  - {do: handover, via: xn, to: b}
  - {do: rogue-handover, via: n2, to: a, answer: guess}
  - {do: idle}
  - {do: ping}
  - {do: deregister}
