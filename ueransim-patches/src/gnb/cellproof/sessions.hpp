// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <map>

#include <gnb/types.hpp>
#include <lib/cellproof/message.hpp>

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
    uint32_t downlinkTeid{};
    std::vector<long> qosFlows;

    Session(const OCTET_STRING_t &transfer, const ASN_NGAP_S_NSSAI &slice);

    // Gives the session's tunnel to UERANSIM's GTP task. It throws if the gNB cannot carry the session.
    void open(TaskBase &base, uint32_t ue, long id, uint32_t teid);
    // Takes the uplink tunnel from a Path Switch Request Acknowledge Transfer. Returns false if it names none.
    bool moveUplink(const cellproof::Bytes &acknowledgeTransfer);

    void getSlice(ASN_NGAP_S_NSSAI &target) const;

    // The transfers that tell the SMF of the downlink tunnel (9.3.4.2, 9.3.4.11, 9.3.4.8).
    [[nodiscard]] cellproof::Bytes setupResponse(const GnbConfig &config) const;
    [[nodiscard]] cellproof::Bytes handoverAcknowledge(const GnbConfig &config) const;
    [[nodiscard]] cellproof::Bytes pathSwitchRequest(const GnbConfig &config) const;

  private:
    void getDownlink(const GnbConfig &config, ASN_NGAP_UPTransportLayerInformation &target) const;
};

} // namespace nr::gnb
