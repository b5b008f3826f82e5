version: 1
summary: A stronger cell without a valid key waits for UEs to switch on
ues: 2
gnbs:
  - {name: a, x: 0}
steps:
  - {do: rogue-cell, at: a, sib1: forged}
  - {do: rogue-cell, at: a, sib1: unsigned}
