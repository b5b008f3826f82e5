version: 1
summary: The home root certifies a partner's root, which then holds for the partner's PLMN only
settings:
  keys: {amfLifetime: 6s}
gnbs:
  - {name: a, x: 0}
steps:
  - {do: attach, at: a}
  - {do: hear-partner, plmn: 001-01, verifies: false}
  - {do: certify-partner, plmn: 001-01}
  - {do: hear-partner, plmn: 001-01, verifies: true}
  - {do: hear-partner, plmn: 001-02, verifies: false}
  - {do: rogue-cell, at: a, sib1: partner, plmn: 001-01}
