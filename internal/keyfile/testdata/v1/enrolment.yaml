# Who may ask for keys. The PKG and every AMF read this file; it holds no secret.
format: cellproof-enrolment/1
plmn: 208-93
amfs:
  - id: "000102"
    publicKey: d72234b563d090af3895c4ce5cd74b5fa670268df817fea2bd22698a94f36b6d
    revoked: true
  - id: cafe00
    publicKey: c4a715bc996c8cd0bdbc38045f588337ec172284baef6a3763fa47d93aeaeea6
gnbs:
  - id: 1
    bits: 32
    publicKey: a99ec2607709b5fef1cf07b5be7199405c531082d03eb9768f997cb4fb7a1c5f
  - id: 7
    bits: 32
    publicKey: 5f24202291a9cedc01dad5bfe3fafb95c6293344be59b8bc15647ebe86cd10e2
    revoked: true
  - id: 32
    bits: 24
    publicKey: 2c5deafd5e7c6f01a32b779ff3c431e4debe0876793b2547824794940b4c2c36
