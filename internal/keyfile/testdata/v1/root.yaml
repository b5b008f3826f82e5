# Secret: whoever reads this file can sign for every cell. Only the PKG needs it.
format: cellproof-root/1
roots:
  - plmn: 208-93
    serial: 1
    expires: 2076-12-07T01:41:35Z
    publicKey: 82261c804101d8c61a9cfd915d700e297a941ee26e47d0078e00f0c4d4b8974a
    secret: 4958282b8924188b1ba38f6933bf36085f499f39e9a0132108305103557a1e00
    issueFrom: 2026-12-20T01:41:35.511Z
  - plmn: 208-93
    serial: 2
    expires: 2087-01-04T01:41:36Z
    publicKey: 58339b4d8b3d1af9abfb41553a8f2c233fffd3cf3623659c26d91c3f8cfe2a4c
    secret: 3ad9348c407eaf580c67332fcbe44678c13e4a970fb42768b5e044e75af71c00
    issueFrom: 2027-01-19T01:41:36.015Z
    endorsement: dd7b7cda2895c1ecc6ee040184c55378405dbb3603f539b1ff82730a0ab24db0c234131a3c14a7c0d94deed813c31400
partners:
  - plmn: 001-001
    serial: 1
    expires: 2076-12-07T01:41:35Z
    publicKey: ea584968aada93aca2be332bc9055436380f46be27d09bc9be4aaa15e91ee049
    endorsement: e785bcfabaeac0df38680704dfd29d2f98dc1aa938cb943e5229bc9fe5da985694917fee7de9ef70889d40d5e1892500
