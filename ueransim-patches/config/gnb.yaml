# Append this to a gNB's configuration. Paths are relative to that file.
# docs/ueransim.md lists every key.
cellproof:
  library: libcellproof.so
  position: [-60, 0, 0]

  # From `cellproof keys init --gnb 1/24`, for a gNB with nci: 0x000001000 and idLength: 24.
  credential: keys/gnb-1-24.yaml
  enrolment: keys/enrolment.yaml

  xnListen: 127.0.1.1:38422
  neighbours:
    - {nci: 0x000002000, xn: "127.0.1.2:38422"}
    - {nci: 0x000003000, tac: 1} # without xn, handovers to it go over N2
  handover: {hysteresis: 3, timeToTrigger: 320ms}

  sib1: {policy: prefer}
  baron: {policy: prefer}
  xn: {policy: prefer}
