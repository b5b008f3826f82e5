{{/* Each takes a dictionary: root is the chart's context, and name the component's. */}}

{{- define "cellproof.selector" -}}
app.kubernetes.io/name: {{ .name }}
{{- end }}

{{- define "cellproof.metadata" -}}
name: {{ .name }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "cellproof.selector" . | nindent 2 }}
  app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
  app.kubernetes.io/part-of: cellproof
  app.kubernetes.io/managed-by: {{ .root.Release.Service }}
{{- end }}

{{/*
A server's settings, its replicas and their disruption budget. It also takes values,
command, port, settings, and secrets, which maps a directory to the Secret in it.
*/}}
{{- define "cellproof.server" -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "cellproof.metadata" . | nindent 2 }}
data:
  settings.yaml: |
    {{- .settings | nindent 4 }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "cellproof.metadata" . | nindent 2 }}
spec:
  replicas: {{ .values.replicas }}
  selector:
    matchLabels:
      {{- include "cellproof.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "cellproof.selector" . | nindent 8 }}
      annotations:
        # Replicas hold no state, so new settings simply replace them one by one.
        checksum/settings: {{ sha256sum .settings | quote }}
    spec:
      automountServiceAccountToken: false
      # A Service's variables start with its name, and so would look like Cellproof's.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      imagePullSecrets: {{ toJson .root.Values.imagePullSecrets }}
      nodeSelector: {{ toJson .root.Values.nodeSelector }}
      tolerations: {{ toJson .root.Values.tolerations }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "cellproof.selector" . | nindent 14 }}
      containers:
        - name: {{ .command }}
          image: {{ required "set image to the one that `make image` built and you pushed" .root.Values.image | quote }}
          imagePullPolicy: {{ .root.Values.imagePullPolicy }}
          command: [cellproof, {{ .command }}, -c, /etc/cellproof/settings/settings.yaml]
          env:
            - {name: CELLPROOF_HEALTH, value: ":8808"}
          ports:
            - {name: api, containerPort: {{ .port }}}
            - {name: health, containerPort: 8808}
          livenessProbe:
            httpGet: {path: /livez, port: health}
            timeoutSeconds: 3
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 5
            timeoutSeconds: 3
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources: {{ toJson .values.resources }}
          # Whole directories: a file mounted by subPath would miss each update.
          volumeMounts:
            - {name: settings, mountPath: /etc/cellproof/settings, readOnly: true}
            {{- range $directory, $_ := .secrets }}
            - {name: {{ $directory }}, mountPath: /etc/cellproof/{{ $directory }}, readOnly: true}
            {{- end }}
      volumes:
        - name: settings
          configMap: {name: {{ .name }}}
        {{- range $directory, $secret := .secrets }}
        - name: {{ $directory }}
          secret: {secretName: {{ quote $secret }}, defaultMode: 288} # 0440
        {{- end }}
{{- if gt (int .values.replicas) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "cellproof.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "cellproof.selector" . | nindent 6 }}
{{- end }}
{{- end }}
