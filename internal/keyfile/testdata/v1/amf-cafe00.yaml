# Secret: give this file to its AMF only.
format: cellproof-amf-credential/1
plmn: 208-93
id: cafe00
secret: e6a61526aa2c286309f51e688609b201057ccb7af9c14254d6b63347e6c93363
