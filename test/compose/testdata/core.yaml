# What the core and the radio both read.
version: 1
keys: .
n3: radio.test
amfs:
  - {id: cafe00, tac: 1, socket: /n2/amf1}
  - {id: cafd00, tac: 2, socket: /n2/amf2}
subscribers:
  - {supi: imsi-208930000000001, k: 000102030405060708090a0b0c0d0e0f, opc: 101112131415161718191a1b1c1d1e1f, bound: true}
  - {supi: imsi-208930000000002, k: 202122232425262728292a2b2c2d2e2f, opc: 303132333435363738393a3b3c3d3e3f}
