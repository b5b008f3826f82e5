apiVersion: v2
name: stand-in
description: Only those names, labels and ports of free5gc-helm's AMF and UDM that the overlays rely on
version: 0.0.0
