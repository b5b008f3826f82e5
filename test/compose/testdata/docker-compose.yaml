# A network without Cellproof, shaped as free5gc-compose is, to which the test has
# `cellproof deploy compose` add it. Without settings, the released AMF is stock.
version: "3.8"

x-private: &private
  dns: 127.0.0.1 # so that no look-up leaves the container
  dns_search: .
  environment: {GIN_MODE: release}

services:
  core:
    <<: *private
    image: ${CELLPROOF_IMAGE}
    command: lab core /radio/core.yaml --listen core.test:8000
    user: ${CELLPROOF_USER}
    volumes: ["./radio:/radio:ro"]
    networks:
      sbi: {aliases: [core.test]}
      to-amf1: {}
      to-amf2: {}

  amf1:
    <<: *private
    image: ${RELEASE_IMAGE}
    entrypoint: []
    command: ./amf -c ./config/amfcfg.yaml --n2-socket /n2/amf1
    user: ${CELLPROOF_USER}
    volumes: ["./amf1.yaml:/free5gc/config/amfcfg.yaml:ro", "./n2:/n2"]
    networks:
      sbi: {}
      to-amf1: {aliases: [amf1.test]}
      link: {aliases: [amf1.test]}
    depends_on: [core]

  amf2:
    <<: *private
    image: ${RELEASE_IMAGE}
    entrypoint: []
    command: ./amf -c ./config/amfcfg.yaml --n2-socket /n2/amf2
    user: ${CELLPROOF_USER}
    volumes: ["./amf2.yaml:/free5gc/config/amfcfg.yaml:ro", "./n2:/n2"]
    networks:
      sbi: {}
      to-amf2: {aliases: [amf2.test]}
      link: {aliases: [amf2.test]}
    depends_on: [core]

# The name that an AMF registers leads over one network for the core and over another
# for its peer, so that the link between the AMFs can be cut by itself.
networks:
  sbi: {internal: true}
  to-amf1: {internal: true}
  to-amf2: {internal: true}
  link: {internal: true}
