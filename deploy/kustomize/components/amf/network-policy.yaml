apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cellproof-amf
spec:
  podSelector:
    matchLabels: {nf: amf}
  policyTypes: [Ingress]
  ingress:
    # UEs' keys pass through this port, so only AMFs reach it.
    - from:
        - podSelector:
            matchLabels: {nf: amf}
      ports:
        - port: inter-amf
    # free5GC's own ports stay as open as they were.
    - ports:
        - port: namf
        - port: metrics
        - {port: n2, protocol: SCTP}
