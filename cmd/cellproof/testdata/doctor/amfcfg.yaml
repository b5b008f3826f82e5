info: {version: 1.0.9}
configuration:
  amfName: amf
  ngapIpList: [127.0.0.1]
  sbi: {scheme: http, registerIPv4: 127.0.0.1, bindingIPv4: $HOST, port: 8000}
  serviceNameList: [namf-comm]
  servedGuamiList: [{plmnId: &plmn {mcc: "208", mnc: "93"}, amfId: CAFE00}]
  supportTaiList: [{plmnId: *plmn, tac: "000001"}]
  plmnSupportList: [{plmnId: *plmn, snssaiList: [{sst: 1, sd: "010203"}]}]
  supportDnnList: [internet]
  nrfUri: $NRF/200/0s
  nrfCertPem: nrf.pem
  security: {integrityOrder: [NIA2], cipheringOrder: [NEA2]}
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
