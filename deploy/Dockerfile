# `make image` builds this, from a context that packaging/image.sh lays out.
ARG BASE=scratch

# Cellproof over a base, whose user, directory and entry point stay. /free5gc/amf,
# where free5GC's image has its AMF, becomes a link to the program.
FROM ${BASE} AS layer
COPY program/ /
ENV CELLPROOF_HEALTH=:8808
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["/usr/local/bin/cellproof", "health"]

# Cellproof alone: no shell and no C library, only /tmp for the lab.
FROM layer AS alone
COPY bare/ /
LABEL org.opencontainers.image.title="Cellproof" org.opencontainers.image.licenses="Apache-2.0"
USER 65532:65532
WORKDIR /free5gc
ENTRYPOINT ["cellproof"]
