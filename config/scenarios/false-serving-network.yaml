version: 1
summary: A network gets vectors under its own name, and broadcasts another's
settings:
  aka: {bound: true}
  # Signed SIB1 would stop it first, as it has no key for the other PLMN.
  sib1: {policy: off}
  # The UE bars the transmitter, which the lab then makes honest again.
  baron: {barTime: 1s}
gnbs:
  - {name: a, x: 0}
steps:
  - {do: false-network, at: a, plmn: 001-01}
  - {do: false-network, at: a, plmn: 310-410}
