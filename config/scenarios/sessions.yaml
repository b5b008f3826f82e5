version: 1
summary: UEs keep three sessions on two slices through handovers and idle mode, then lose them
ues: 2
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  - {do: attach, at: a}
  - {do: open-session, session: 2, slice: 1/112233}
  - {do: open-session, session: 9}
  - {do: handover, via: n2, to: b}
  - {do: handover, via: xn, to: a}
  - {do: page, session: 2}
  - {do: tcp, session: 9, bytes: 100000}
  - {do: modify-session, session: 2, from: ue}
  - {do: modify-session, session: 2, from: network}
  - {do: release-session, session: 2, from: ue}
  - {do: release-session, session: 1, from: network}
  - {do: attach}
  - {do: handover, via: n2, to: b}
  # The UEs are paged to be told.
  - {do: idle}
  - {do: release-session, session: 9, from: network}
