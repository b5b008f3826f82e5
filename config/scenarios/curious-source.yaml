version: 1
summary: After an Xn handover, the old gNB records the radio and tries every key it can derive
ues: 2
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
  - {name: c, x: 250, y: 430}
steps:
  - {do: attach, at: a}
  # First by horizontal derivation, then by vertical.
  - {do: curious-source, via: xn, to: b}
  - {do: curious-source, via: xn, to: c}
