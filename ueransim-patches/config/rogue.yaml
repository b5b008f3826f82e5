# For tests: append this to a gNB's configuration to make it a fake base station
# on the simulated radio. Give it a linkIp of its own that UEs search.
cellproof:
  position: [0, -70, 0]
  rogue:
    beacon: relay
    victim: 127.0.1.2
    rejectCause: 3
