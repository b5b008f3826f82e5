apiVersion: v1
kind: Service
metadata:
  name: each-amf
spec:
  ports:
    - {name: inter-amf, port: 8809, targetPort: inter-amf, protocol: TCP}
