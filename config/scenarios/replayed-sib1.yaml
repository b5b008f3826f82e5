version: 1
summary: A rogue replays a real cell's signed SIB1 after its time is up
settings:
  sib1:
    validity: {macro: 500ms, pico: 200ms}
    clockTolerance: 300ms
gnbs:
  - {name: a, x: 0, class: macro}
  - {name: b, x: 500, class: pico}
steps:
  - {do: rogue-cell, at: a, sib1: stale}
  - {do: rogue-cell, at: b, sib1: stale}
