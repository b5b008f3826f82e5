{{- define "cellproof.pkgSettings" -}}
version: 1
listen: ":8807"
root: ../identity/root.yaml
enrolment: ../enrolment/enrolment.yaml
amfLifetime: {{ quote .amfLifetime }}
tls: {ca: ../identity/ca.pem, cert: ../identity/tls.pem, key: ../identity/tls.pem}
{{- end }}

{{- with .Values.pkg }}
{{- if .enabled }}
{{- $pkg := dict "root" $ "name" "cellproof-pkg" "values" . "command" "pkg" "port" 8807
  "settings" (include "cellproof.pkgSettings" .) "secrets" (dict "identity" .secret "enrolment" .enrolmentSecret) }}
{{- include "cellproof.server" $pkg }}
---
# A challenge holds only at the replica that made it. A Service balances whole
# connections, and an AMF asks for the challenge and the key on one.
apiVersion: v1
kind: Service
metadata:
  {{- include "cellproof.metadata" $pkg | nindent 2 }}
spec:
  selector:
    {{- include "cellproof.selector" $pkg | nindent 4 }}
  ports:
    - {name: api, port: 8807, targetPort: api}
{{- if $.Values.networkPolicy }}
---
# Only AMFs reach the PKG, and it calls nobody.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "cellproof.metadata" $pkg | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "cellproof.selector" $pkg | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {matchLabels: {{ toJson .amfLabels }}}
      ports:
        - port: api
{{- end }}
{{- end }}
{{- end }}
