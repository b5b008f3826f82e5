version: 1
summary: A packet every 5 ms each way, and none lost across 100 handovers and three rogues
gnbs:
  - {name: a, x: 0, amfs: [1]}
  - {name: b, x: 500, amfs: [1]}
  - {name: c, x: 250, y: 430, amfs: [2]}
steps:
  - {do: attach, at: a}
  - do: stream
    every: 5ms
    steps:
      - do: repeat
        times: 20
        steps:
          - {do: handover, via: xn, to: b}
          - {do: handover, via: n2, to: a}
          - {do: handover, via: xn, to: b}
          # To the other AMF, and back.
          - {do: handover, via: n2, to: c}
          - {do: handover, via: n2, to: a}
  # The source keeps the downlink until the UE is back from the rogue.
  - do: stream
    every: 5ms
    steps:
      - {do: rogue-handover, via: n2, to: b, answer: silent}
      - {do: rogue-handover, via: xn, to: b, answer: guess}
      - {do: rogue-handover, via: n2, to: c, answer: guess}
