# Secret: give this file to its gNB only.
format: cellproof-gnb-credential/1
plmn: 208-93
id: 32
bits: 24
secret: c87e40ce17b8b91c25aa5c62ac789722e4a63e422215f5975189407148d75704
