version: 1
summary: A rogue plays each UE that comes from idle the recording of its own registration
ues: 2
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  - {do: attach, at: a}
  - {do: rogue-replay}
