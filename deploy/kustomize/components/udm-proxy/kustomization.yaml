# Leads the Service that the UDM registers to the chart's proxy, and closes the UDM
# to everyone else. Set udmProxy.enabled in the chart first.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - network-policy.yaml

patches:
  - target: {kind: Service, labelSelector: nf=udm}
    patch: |
      - {op: replace, path: /spec/selector, value: {app.kubernetes.io/name: cellproof-udm-proxy}}
      - {op: replace, path: /spec/ports/0/targetPort, value: api}
