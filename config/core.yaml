# cellproof lab run handover --core config/core.yaml
#
# A running core, for the lab's gNBs and UEs to use. It must serve the PLMN 208-93,
# the slice 1/010203 and the DNN internet, as free5GC's sample files do. Paths are
# relative to this file. See docs/operations.md.
version: 1

# From `cellproof keys init --plmn 208-93 --gnb 1-3/24`.
keys: ../keys

# The gNBs that the lab may play, in this order, with IDs of one length. No real gNB
# may have their IDs. Without this key they are 1/24, 2/24 and so on, up to the first
# that is not enrolled.
gnbs: [1/24, 2/24, 3/24]

# Where the UPF reaches the lab's gNBs. Leave it out for a UPF on loopback.
# n3: 192.0.2.7

# The inter-AMF scenarios need a second AMF, with another tracking area.
amfs:
  - id: cafe00
    tac: 1
    sctp: 127.0.0.18:38412 # or, with --n2-socket, socket: PATH
    statusSocket: ../keys/amf.status # optional: lets a run check the AMF's counters

# One of the UDM's SuciProfile entries, of profile A. Without these two, the UEs
# send their SUPI unconcealed.
# homeKeyId: 1
# homeKey: 64 hex digits

# Test subscriptions that the core has. The keys here stand for theirs.
subscribers:
  - supi: imsi-208930000000001
    k: 000102030405060708090a0b0c0d0e0f
    opc: 101112131415161718191a1b1c1d1e1f
    bound: true # if the UDM proxy lists it
  - supi: imsi-208930000000002
    k: 000102030405060708090a0b0c0d0e0f
    opc: 101112131415161718191a1b1c1d1e1f
  - supi: imsi-208930000000003
    k: 000102030405060708090a0b0c0d0e0f
    opc: 101112131415161718191a1b1c1d1e1f
