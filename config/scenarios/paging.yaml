version: 1
summary: Packets for idle UEs wait in the core, which pages the UEs
ues: 2
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  - {do: attach, at: a}
  - {do: page}
  - {do: handover, via: xn, to: b}
  - {do: page, from: ue}
  # The network does not know that they have moved.
  - {do: idle}
  - {do: move, to: a}
  - {do: page}
