# Whoever reaches the UDM itself can get a vector that is not bound.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cellproof-udm
spec:
  podSelector:
    matchLabels: {nf: udm}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: cellproof-udm-proxy}
      ports:
        - port: nudm
    - ports:
        - port: metrics
