version: 1
summary: A rogue repeats a neighbour's signed SIB1 live, and draws UEs at handover
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  - {do: attach, at: a}
  - {do: rogue-handover, via: n2, to: b, answer: silent}
  - {do: rogue-handover, via: n2, to: b, answer: guess}
  - {do: rogue-handover, via: xn, to: b, answer: silent}
  - {do: rogue-handover, via: xn, to: b, answer: guess}
  # The real cell of that identity is not barred.
  - {do: handover, via: n2, to: b}
