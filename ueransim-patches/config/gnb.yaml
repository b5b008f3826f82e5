# Append this to a gNB's configuration, such as UERANSIM's free5gc-gnb.yaml. Paths are relative to that file.
# docs/ueransim.md lists every key.
cellproof:
  library: libcellproof.so # beside this file, or else wherever the dynamic linker finds it
  position: [-60, 0, 0]

  # From `cellproof keys enrol --gnb 1/32`, for a gNB with nci: 0x000000010 and idLength: 32.
  credential: keys/gnb-1-32.yaml
  enrolment: keys/enrolment.yaml

  # With more gNBs, name the cells that this one may hand over to.
  # xnListen: 127.0.0.1:38422
  # neighbours:
  #   - {nci: 0x000000020, xn: "127.0.0.2:38422"}
  #   - {nci: 0x000000030, tac: 1} # without xn, handovers to it go over N2
  handover: {hysteresis: 3, timeToTrigger: 320ms}

  sib1: {policy: prefer}
  baron: {policy: prefer}
  xn: {policy: prefer}
