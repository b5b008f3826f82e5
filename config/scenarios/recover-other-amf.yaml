version: 1
summary: UEs that a rogue drew have lost the source, and recover at a cell of another AMF
ues: 2
gnbs: # a and c are out of each other's range
  - {name: a, x: 0, amfs: [1]}
  - {name: b, x: 900, amfs: [1]}
  - {name: c, x: 1800, amfs: [2]}
steps:
  - {do: attach, at: a}
  # First from a handover within an AMF, then from one between the two.
  - {do: rogue-handover, via: n2, to: b, answer: silent, flee: c}
  - {do: rogue-handover, via: n2, to: b, answer: silent, flee: a}
  - {do: handover, via: xn, to: b}
  - {do: handover, via: n2, to: c}
