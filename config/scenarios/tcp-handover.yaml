version: 1
summary: TCP runs both ways, checked byte for byte, across 10 N2 and 10 Xn handovers
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
  - {name: c, x: 250, y: 430}
steps:
  - {do: attach, at: a}
  - do: tcp
    steps:
      - do: repeat
        times: 5
        steps:
          - {do: handover, via: n2, to: next}
          - {do: handover, via: xn, to: next}
          - {do: handover, via: xn, to: next}
          - {do: handover, via: n2, to: next}
