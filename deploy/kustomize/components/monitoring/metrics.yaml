apiVersion: v1
kind: Service
metadata:
  name: cellproof-amf-metrics
  labels: {app.kubernetes.io/name: cellproof-amf-metrics}
spec:
  clusterIP: None
  # An AMF without a key is not ready, and that is when its metrics matter.
  publishNotReadyAddresses: true
  selector: {nf: amf}
  ports:
    - {name: metrics, port: 9091, targetPort: metrics}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: cellproof-amf
  labels: {release: prometheus} # what your Prometheus selects
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: cellproof-amf-metrics}
  endpoints:
    - {port: metrics, path: /metrics, interval: 15s}
