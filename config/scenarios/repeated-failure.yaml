version: 1
summary: 20 handovers fail in a row, which wraps NCC, and then one goes through
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
  - {name: c, x: 250, y: 430}
steps:
  - {do: attach, at: a}
  - {do: wear-chain, by: refusal, times: 20, to: b}
  - {do: handover, via: xn, to: c}
  - {do: wear-chain, by: rogue, times: 20, to: a}
  - {do: handover, via: xn, to: b}
  - {do: handover, via: xn, to: c}
