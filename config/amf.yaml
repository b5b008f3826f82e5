# cellproof amf -c amfcfg.yaml --cellproof config/amf.yaml
#
# The AMF's second file; free5GC's own stays as it is. Every value is the default,
# but for the files and addresses. Paths are relative to this file, and
# `cellproof keys init` writes those named here. See docs/configuration.md.
version: 1

# Each policy is off, prefer (serve a peer without the defence, and count it) or
# require (refuse it).

# Signed SIB1, against a fake cell at cell selection. The AMF issues the cells' keys.
sib1:
  policy: prefer

# Tokens and recovery, against a fake cell at handover and initial access.
baron:
  policy: prefer
  mechanism: 1 # 1: the UE challenges the target. 2: it is told the token beforehand.
  timeout: 1s # how long a UE waits for a token; as at the gNBs and UEs

# Nonces, so that the old gNB cannot read traffic after an Xn handover.
xn:
  policy: prefer
  nonces: both # ran (T1), ue (T2) or both
  t1: path-switch # or registration: T1 then comes with a mobility registration

# If sib1.policy is off, only the credential and the enrolment list are of use: with
# them the gNBs, and without OAuth the other AMFs, prove who they are.
keys:
  pkg: [https://127.0.0.1:8807] # the PKG's replicas
  credential: ../keys/amf-cafe00.yaml # mode 600
  enrolment: ../keys/enrolment.yaml # read again whenever it changes
  cellLifetime: 10m # how long a stolen cell key can be used
  maxRate: 50000 # cell keys a second
  admitUnprovedGnbs: false # true only while gNBs of release c84a1f6 are being upgraded
  tls:
    ca: ../keys/ca.pem
    cert: ../keys/amf-cafe00-tls.pem
    key: ../keys/amf-cafe00-tls.pem

# N2 handover to and from other AMFs that run Cellproof.
interAmf:
  enable: true
  port: 0 # on the SBI's address; 0 is any free one, which the others learn from the NRF
  admitUnprovedAmfs: false # true only while AMFs of release c84a1f6 are being upgraded, without OAuth

# For `cellproof status`. Under the systemd unit, use /run/cellproof/amf.status.
statusSocket: ../keys/amf.status
