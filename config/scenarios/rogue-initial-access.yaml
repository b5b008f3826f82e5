version: 1
summary: A rogue repeats the serving cell's SIB1 live, and rejects UEs that come from idle
ues: 2
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  - {do: attach, at: a}
  - {do: rogue-access}
