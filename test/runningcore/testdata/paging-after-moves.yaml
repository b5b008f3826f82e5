version: 1
summary: The SMF keeps calling the first AMF, and the UEs are paged wherever they have moved
ues: 2
# Every call of a core with OAuth first fetches a token.
settings: {baron: {timeout: 3s}, sib1: {clockTolerance: 10s}}
gnbs:
  - {name: a, x: 0, amfs: [1]}
  - {name: b, x: 500, amfs: [2]}
steps:
  - {do: attach, at: a}
  - {do: handover, via: n2, to: b}
  - {do: page, from: ue}
  - {do: handover, via: n2, to: a}
  - {do: page, from: ue}
  - {do: idle}
  - {do: move, to: b}
  - {do: ping}
  - {do: page, from: ue}
  - {do: idle}
  - {do: move, to: a}
  - {do: ping}
  - {do: page, from: ue}
  - {do: deregister}
