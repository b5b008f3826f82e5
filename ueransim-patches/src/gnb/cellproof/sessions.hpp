// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "n3.hpp"

#include <map>

#include <asn/ngap/ASN_NGAP_S-NSSAI.h>
#include <asn/ngap/ASN_NGAP_UPTransportLayerInformation.h>

namespace nr::gnb
{

// A PDU session, kept in the SMF's own words so that it can move to another gNB.
struct Session
{
    // The PDU Session Resource Setup Request Transfer (TS 38.413, 9.3.4.1).
    cellproof::Bytes transfer;
    SingleSlice slice;

    // Set by open.
    cellproof::Bytes address;
    uint32_t downlinkTeid{};
    std::vector<long> qosFlows;
    // At a handover's target, the TEID for forwarded packets; 0 without forwarding.
    uint32_t forwardedTeid{};

    Session(const OCTET_STRING_t &transfer, const ASN_NGAP_S_NSSAI &slice);

    // Opens the session's tunnel, or moves its uplink. It throws if the gNB cannot carry the session.
    void open(N3 &n3, uint32_t ue, long id);
    // Takes the uplink tunnel from a Path Switch Request Acknowledge Transfer. Returns false if it names none.
    bool moveUplink(const cellproof::Bytes &acknowledgeTransfer);

    void getSlice(ASN_NGAP_S_NSSAI &target) const;

    // The transfers that tell the SMF of the downlink tunnel (9.3.4.2, 9.3.4.11, 9.3.4.8).
    [[nodiscard]] cellproof::Bytes setupResponse() const;
    [[nodiscard]] cellproof::Bytes handoverAcknowledge() const;
    [[nodiscard]] cellproof::Bytes pathSwitchRequest() const;

  private:
    void setTunnel(uint32_t teid, ASN_NGAP_UPTransportLayerInformation &target) const;
};

// The target's tunnel in a Handover Command Transfer (9.3.4.10), if it has one and can be read.
std::optional<GtpTunnel> ForwardingTunnelOf(const cellproof::Bytes &commandTransfer);

} // namespace nr::gnb
