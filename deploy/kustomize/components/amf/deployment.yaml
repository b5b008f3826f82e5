apiVersion: apps/v1
kind: Deployment
metadata:
  name: each-amf
spec:
  template:
    spec:
      containers:
        - name: amf
          image: cellproof
          command: [cellproof, amf] # the arguments stay free5GC's
          workingDir: /free5gc
          env:
            - {name: CELLPROOF_CONFIG, value: /etc/cellproof/settings/cellproof.yaml}
            - {name: CELLPROOF_HEALTH, value: ":8808"}
          ports:
            - {name: inter-amf, containerPort: 8809}
            - {name: health, containerPort: 8808}
          # free5GC's own probes need a shell.
          livenessProbe:
            $patch: replace
            httpGet: {path: /livez, port: health}
            initialDelaySeconds: 10
            timeoutSeconds: 10
          readinessProbe:
            $patch: replace
            httpGet: {path: /readyz, port: health}
            periodSeconds: 2
            timeoutSeconds: 3
            failureThreshold: 10
          # Whole directories: a file mounted by subPath would miss each update.
          volumeMounts:
            - {name: cellproof-settings, mountPath: /etc/cellproof/settings, readOnly: true}
            - {name: cellproof-identity, mountPath: /etc/cellproof/identity, readOnly: true}
            - {name: cellproof-enrolment, mountPath: /etc/cellproof/enrolment, readOnly: true}
            - {name: cellproof-run, mountPath: /run/cellproof}
      # 288 is 0440: root owns the files, and the pod's fsGroup reads them.
      volumes:
        - name: cellproof-settings
          configMap: {name: cellproof-amf}
        - name: cellproof-identity
          secret: {secretName: cellproof-amf-cafe00, defaultMode: 288}
        - name: cellproof-enrolment
          secret: {secretName: cellproof-enrolment, defaultMode: 288}
        - name: cellproof-run
          emptyDir: {medium: Memory, sizeLimit: 1Mi}
