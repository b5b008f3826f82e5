# The roots that a UE believes. It adds those that it learns; none is secret.
format: cellproof-trust/1
home: 208-93
roots:
  - plmn: 208-93
    serial: 1
    expires: 2076-12-07T01:41:35Z
    publicKey: 82261c804101d8c61a9cfd915d700e297a941ee26e47d0078e00f0c4d4b8974a
  - plmn: 208-93
    serial: 2
    expires: 2087-01-04T01:41:36Z
    publicKey: 58339b4d8b3d1af9abfb41553a8f2c233fffd3cf3623659c26d91c3f8cfe2a4c
  - plmn: 001-001
    serial: 1
    expires: 2076-12-07T01:41:35Z
    publicKey: ea584968aada93aca2be332bc9055436380f46be27d09bc9be4aaa15e91ee049
