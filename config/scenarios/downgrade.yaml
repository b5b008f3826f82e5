version: 1
summary: Real gNBs strip the container, deny support, and report false capabilities
settings:
  baron: {barTime: 1s}
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
  - {name: c, x: 250, y: 430}
steps:
  - {do: attach, at: a}
  - {do: downgrade, trick: strip-challenge, to: next}
  - {do: downgrade, trick: strip-command, to: next}
  - {do: downgrade, trick: strip-path-switch, to: next}
  - {do: downgrade, trick: deny-ue, to: next}
  - {do: downgrade, trick: deny-target, to: next}
  - {do: downgrade, trick: false-capabilities, to: next}
  - {do: downgrade, trick: strip-offer, to: next}
