{{- $functions := ternary (list "amf" "udm") (list "amf") (empty .Values.nameOverride) }}
{{- range $nf := $functions }}
{{- $name := $.Values.nameOverride | default (print "free5gc-" $nf) }}
{{- $prefix := $.Values.fullnameOverride | default (print "free5gc-" $name) }}
{{- $kind := dict "project" "free5gc" "nf" $nf }}
{{- $labels := merge (dict "app.kubernetes.io/name" $name) $kind | toJson }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: {{ $prefix }}-{{ $nf }}, labels: {{ $labels }}}
spec:
  selector: {matchLabels: {{ $labels }}}
  template:
    metadata: {labels: {{ $labels }}}
    spec:
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
      containers:
        - name: {{ $nf }}
          image: stock
          command: [stock]
          args: [-c, ./config/{{ $nf }}cfg.yaml]
          ports:
            - {name: n{{ $nf }}, containerPort: 8080}
            - {name: n2, containerPort: 38412, protocol: SCTP}
            - {name: metrics, containerPort: 9091}
          livenessProbe: {exec: {command: [/bin/sh]}}
          readinessProbe: {exec: {command: [/bin/sh]}}
          volumeMounts: [{name: config, mountPath: /free5gc/config}]
      volumes: [{name: config, emptyDir: {}}]
---
apiVersion: v1
kind: Service
metadata: {name: {{ $prefix }}-service, labels: {{ $labels }}}
spec: {selector: {{ $labels }}, ports: [{name: http, port: 8080, targetPort: 8080, protocol: TCP}]}
{{- if eq $nf "amf" }}
---
apiVersion: v1
kind: Service
metadata: {name: {{ $prefix }}-amf-n2, labels: {{ toJson $kind }}}
spec: {type: NodePort, selector: {{ toJson $kind }}, ports: [{name: n2, port: 38412, protocol: SCTP}]}
{{- end }}
{{- end }}
