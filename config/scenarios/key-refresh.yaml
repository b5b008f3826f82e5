version: 1
summary: Keys turn over at every level, through a root rotation and outages of the PKG and the AMF
ues: 2
settings:
  keys: {cellLifetime: 12s, amfLifetime: 18s}
gnbs:
  - {name: a, x: 0}
  - {name: b, x: 500}
steps:
  - {do: attach, at: a}
  - {do: rotate-root, for: 18s}
  - {do: handover, via: n2, to: b}
  - {do: stop-pkg}
  - {do: wait, for: 1s}
  - {do: start-pkg}
  - {do: wait, for: 5s}
  - {do: kill-amf}
  - {do: start-amf}
  # The new AMF has no context, so it can make no token: the UEs authenticate afresh.
  - {do: attach}
  - {do: handover, via: xn, to: a}
