{{- define "cellproof.proxySettings" -}}
version: 1
listen: ":8080"
udm: {url: "http://cellproof-udm:{{ .udm.port }}"}
udr: {url: {{ quote .udrURL }}}
{{- if or .oauth.nrfURL .oauth.udmInstanceId }}
oauth:
  nrf: {url: {{ required "udmProxy.oauth needs nrfURL too" .oauth.nrfURL | quote }}}
  udmInstanceId: {{ required "udmProxy.oauth needs udmInstanceId too" .oauth.udmInstanceId | quote }}
{{- end }}
bound: {{ toJson .bound }}
{{- end }}

{{- with .Values.udmProxy }}
{{- if .enabled }}
{{- $proxy := dict "root" $ "name" "cellproof-udm-proxy" "values" . "command" "udm-proxy" "port" 8080
  "settings" (include "cellproof.proxySettings" .) "secrets" dict }}
{{- $udm := dict "root" $ "name" "cellproof-udm" }}
{{- include "cellproof.server" $proxy }}
---
# The Service that the UDM registers leads to the proxy, and this one to the UDM.
apiVersion: v1
kind: Service
metadata:
  {{- include "cellproof.metadata" $udm | nindent 2 }}
spec:
  selector: {{ toJson .udm.labels }}
  ports:
    - {name: http, port: {{ .udm.port }}}
{{- if $.Values.networkPolicy }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "cellproof.metadata" $proxy | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "cellproof.selector" $proxy | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {{ toJson .clientLabels }}}
      ports:
        - port: api
{{- end }}
{{- end }}
{{- end }}
