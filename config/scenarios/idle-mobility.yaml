version: 1
summary: After handovers come idle, service request, mobility registration and re-authentication
ues: 2
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
  - {name: c, x: 250, y: 430}
steps:
  - {do: attach, at: a}
  - {do: handover, via: n2, to: next}
  - {do: update-registration}
  - {do: handover, via: xn, to: next}
  - {do: idle}
  - {do: ping}
  - {do: handover, via: n2, to: next}
  - {do: idle}
  - {do: update-registration}
  - {do: handover, via: xn, to: next}
  - {do: handover, via: xn, to: next}
  - {do: reauthenticate}
  - {do: idle}
  - {do: ping}
  - {do: handover, via: n2, to: next}
  - {do: deregister}
