# The settings of every AMF. See docs/configuration.md.
version: 1
sib1: {policy: prefer}
baron: {policy: prefer}
xn: {policy: prefer}
keys:
  pkg: [https://cellproof-pkg:8807]
  credential: ../identity/credential.yaml
  enrolment: ../enrolment/enrolment.yaml
  cellLifetime: 10m
  tls: {ca: ../identity/ca.pem, cert: ../identity/tls.pem, key: ../identity/tls.pem}
statusSocket: /run/cellproof/amf.status
interAmf:
  port: 8809 # as in the Service and the NetworkPolicy
