version: 1
summary: UEs that a rogue drew have lost the source, and recover at a third cell
ues: 2
gnbs: # a and c are out of each other's range
  - {name: a, x: 0}
  - {name: b, x: 900}
  - {name: c, x: 1800}
steps:
  - {do: attach, at: a}
  - {do: rogue-handover, via: n2, to: b, answer: silent, flee: c}
  - {do: rogue-handover, via: xn, to: b, answer: silent, flee: a}
  - {do: handover, via: xn, to: b}
