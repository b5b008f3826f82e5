# free5gc-helm with its one AMF, cafe00. See docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - free5gc.yaml # what `helm template` prints for the AMF and the UDM

components:
  - ../components/amf
  # - ../components/monitoring
  # - ../components/udm-proxy

images:
  - {name: cellproof, newName: registry.example.org/cellproof, newTag: "1.0"}
