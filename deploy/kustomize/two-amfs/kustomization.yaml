# free5gc-helm with its own AMF, cafe00, and a second one, cafd00. For each further
# AMF, repeat what is here for amf2. See docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - free5gc.yaml # what `helm template` prints for the AMF and the UDM
  - amf2.yaml # the same for the AMF's chart alone, with the name amf2

components:
  - ../components/amf
  # - ../components/monitoring
  # - ../components/udm-proxy

images:
  - {name: cellproof, newName: registry.example.org/cellproof, newTag: "1.0"}

patches:
  - target: {kind: Deployment, name: amf2-amf}
    patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: amf2-amf}
      spec:
        template:
          spec:
            volumes:
              - name: cellproof-identity
                secret: {secretName: cellproof-amf-cafd00}

  # As they come, the Services for N2 would each lead to every AMF.
  - target: {kind: Service, name: .*free5gc-amf-amf-n2}
    patch: |
      - {op: add, path: /spec/selector/app.kubernetes.io~1name, value: free5gc-amf}
  - target: {kind: Service, name: amf2-amf-n2}
    patch: |
      - {op: add, path: /spec/selector/app.kubernetes.io~1name, value: amf2}
