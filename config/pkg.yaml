# cellproof pkg -c config/pkg.yaml
#
# `cellproof keys init` writes the files named here into keys/, and a pkg.yaml of
# its own beside them. Paths are relative to this file. See docs/keys.md.
version: 1

listen: 127.0.0.1:8807

# Both are read again whenever they change. Replicas need copies of both.
root: ../keys/root.yaml
enrolment: ../keys/enrolment.yaml

# How long an AMF's key lasts: how long a stolen one can be used, and how long
# the network can do without the PKG.
amfLifetime: 24h

# Every client must show a certificate from ca.
tls:
  ca: ../keys/ca.pem
  cert: ../keys/pkg-tls.pem
  key: ../keys/pkg-tls.pem

# In place of tls, for trials on one machine. listen must be on loopback.
# plainHTTP: true
