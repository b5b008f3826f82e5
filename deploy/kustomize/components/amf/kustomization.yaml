# Turns each AMF of free5gc-helm into Cellproof's. See docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - network-policy.yaml

configMapGenerator:
  - name: cellproof-amf
    files: [cellproof.yaml]
    # With a hash in the name, each change would restart the AMFs and drop their UEs.
    options: {disableNameSuffixHash: true}

patches:
  - path: deployment.yaml
    target: {kind: Deployment, labelSelector: nf=amf}
  # The Service that the AMF registers has these labels, and the one for N2 has not.
  - path: service.yaml
    target: {kind: Service, labelSelector: "nf=amf,app.kubernetes.io/name"}
