# Has the Prometheus Operator scrape each AMF. It needs the operator's resource
# definitions, and amf.configuration.metrics.enable in free5gc-helm's values.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - metrics.yaml
