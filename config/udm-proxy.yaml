# cellproof udm-proxy -c config/udm-proxy.yaml
#
# The addresses fit free5GC's sample configuration, once udmcfg.yaml has the
# bindingIPv4 and nfInstanceId given below. See docs/bound-aka.md.
version: 1

# The address that the UDM registers with the NRF: registerIPv4 and port.
listen: 127.0.0.3:8000

# Needed if the UDM's scheme is https. Paths are relative to this file.
# tls:
#   cert: cert/udm.pem
#   key: cert/udm.key
#   ca: cert/root.pem   # demands a client certificate; free5GC's functions send none

udm:
  url: http://127.0.1.3:8000   # the UDM's bindingIPv4 and port
  # With an https url, here and for udr and oauth.nrf:
  # tls:
  #   ca: cert/root.pem   # by default, the system's authorities
  #   cert: client.pem    # if the peer asks for a client certificate
  #   key: client.key
  # serverName: UDM       # the name in its certificate, if not the url's host

udr:
  url: http://127.0.0.4:8000

# Leave this out if the NRF has "oauth: false".
oauth:
  nrf:
    url: http://127.0.0.10:8000
  udmInstanceId: 3f0c6f0e-6a3b-4d55-9f6d-7c1d0b8e2a41   # the UDM's nfInstanceId

# Subscribers whose UE does bound AKA. SIGHUP re-reads this list.
bound:
  - imsi-208930000000001
