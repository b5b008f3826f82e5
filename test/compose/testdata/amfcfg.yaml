# The test fills in each AMF's name, ID and tracking area.
info: {version: 1.0.9}
configuration:
  amfName: $NAME
  ngapIpList: [0.0.0.0]
  sbi: {scheme: http, registerIPv4: $NAME.test, bindingIPv4: 0.0.0.0, port: 8000}
  serviceNameList: [namf-comm, namf-evts, namf-mt, namf-loc, namf-oam]
  servedGuamiList: [{plmnId: &plmn {mcc: "208", mnc: "93"}, amfId: $ID}]
  supportTaiList: [{plmnId: *plmn, tac: "$TAC"}]
  plmnSupportList: [{plmnId: *plmn, snssaiList: [{sst: 1, sd: "010203"}]}]
  supportDnnList: [internet]
  nrfUri: http://core.test:8000
  security: {integrityOrder: [NIA2], cipheringOrder: [NEA0]}
  networkName: {full: test}
  t3502Value: 720
  t3512Value: 3600
  non3gppDeregTimerValue: 3240
  t3513: &timer {enable: true, expireTime: 6s, maxRetryTimes: 4}
  t3522: *timer
  t3550: *timer
  t3555: *timer
  t3560: *timer
  t3565: *timer
  t3570: *timer
logger: {enable: true, level: info}
