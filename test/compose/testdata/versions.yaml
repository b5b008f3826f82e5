# Laid over the override, so that the AMFs can be upgraded one by one.
version: "3.8"
services:
  amf1: {image: "${AMF1_IMAGE}"}
  amf2: {image: "${AMF2_IMAGE}"}
