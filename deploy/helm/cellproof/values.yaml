# docs/kubernetes.md is the manual. Install one release in free5GC's namespace: the
# names are fixed, because certificates and the AMF's patch hold them.

# What `make image` built and you pushed, such as registry.example.org/cellproof:1.0.
image: ""
imagePullPolicy: IfNotPresent
imagePullSecrets: []

pkg:
  enabled: true
  replicas: 2
  # How long an AMF's key lasts: how long a stolen one can be used, and how long the
  # network can do without the PKG.
  amfLifetime: 24h
  # `cellproof deploy secrets` prints both.
  secret: cellproof-pkg # root.yaml, tls.pem, ca.pem
  enrolmentSecret: cellproof-enrolment # enrolment.yaml
  # The pods that may ask for keys.
  amfLabels: {nf: amf}
  resources:
    requests: {cpu: 10m, memory: 32Mi}
    limits: {memory: 256Mi}

# Bound AKA. It also needs the kustomize component udm-proxy.
udmProxy:
  enabled: false
  replicas: 2
  # Subscribers whose UE does bound AKA, such as imsi-208930000000001.
  bound: []
  udm:
    labels: {nf: udm}
    port: 8080
  udrURL: http://free5gc-free5gc-udr-service:8080
  # Set both if the NRF has OAuth. The ID is the UDM's nfInstanceId.
  oauth:
    nrfURL: ""
    udmInstanceId: ""
  # The pods that may call the UDM.
  clientLabels: {project: free5gc}
  resources:
    requests: {cpu: 50m, memory: 32Mi}
    limits: {memory: 256Mi}

networkPolicy: true
nodeSelector: {}
tolerations: []
