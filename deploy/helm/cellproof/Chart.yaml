apiVersion: v2
name: cellproof
description: Cellproof's core PKG and UDM proxy, beside free5gc-helm
type: application
version: 0.1.0
kubeVersion: ">=1.25.0-0"
annotations:
  licenses: Apache-2.0
