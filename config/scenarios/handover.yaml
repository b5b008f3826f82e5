version: 1
summary: UEs make 10 N2 and 10 Xn handovers each, with a ping after every one
ues: 3
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
  - {name: c, x: 250, y: 430}
steps:
  - {do: attach, at: a}
  # Xn after N2 derives its key horizontally, and Xn after Xn vertically.
  - do: repeat
    times: 5
    steps:
      - {do: handover, via: n2, to: next}
      - {do: handover, via: xn, to: next}
      - {do: handover, via: xn, to: next}
      - {do: handover, via: n2, to: next}
