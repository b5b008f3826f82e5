// SPDX-License-Identifier: AGPL-3.0-only

#include "sessions.hpp"
#include "ngap.hpp"

#include <asn/ngap/ASN_NGAP_AssociatedQosFlowItem.h>
#include <asn/ngap/ASN_NGAP_GTPTunnel.h>
#include <asn/ngap/ASN_NGAP_HandoverCommandTransfer.h>
#include <asn/ngap/ASN_NGAP_HandoverRequestAcknowledgeTransfer.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupRequestTransfer.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupResponseTransfer.h>
#include <asn/ngap/ASN_NGAP_PathSwitchRequestAcknowledgeTransfer.h>
#include <asn/ngap/ASN_NGAP_PathSwitchRequestTransfer.h>
#include <asn/ngap/ASN_NGAP_QosFlowAcceptedItem.h>
#include <asn/ngap/ASN_NGAP_QosFlowItemWithDataForwarding.h>
#include <asn/ngap/ASN_NGAP_QosFlowSetupRequestItem.h>

#define TRANSFER_IE(transfer, Id) asn::ngap::GetProtocolIe((transfer).get(), ASN_NGAP_ProtocolIE_ID_id_##Id)

namespace nr::gnb
{

using namespace cellproof;
using RequestTransfer = asn::Unique<ASN_NGAP_PDUSessionResourceSetupRequestTransfer>;

static RequestTransfer DecodeRequest(const Bytes &transfer)
{
    return Decode(APER, NEW_ASN(ASN_NGAP_PDUSessionResourceSetupRequestTransfer), transfer);
}

static ASN_NGAP_GTPTunnel &TunnelOf(const ASN_NGAP_UPTransportLayerInformation &information)
{
    return Need(CHOSEN(information, ASN_NGAP_UPTransportLayerInformation, gTPTunnel), "GTP tunnel");
}

static ASN_NGAP_GTPTunnel &UplinkOf(const RequestTransfer &request)
{
    return TunnelOf(Need(TRANSFER_IE(request, UL_NGU_UP_TNLInformation), "uplink tunnel").UPTransportLayerInformation);
}

static GtpTunnel Read(const ASN_NGAP_GTPTunnel &tunnel)
{
    return {uint32_t(asn::GetOctet4(tunnel.gTP_TEID)), asn::GetOctetString(tunnel.transportLayerAddress)};
}

std::optional<GtpTunnel> ForwardingTunnelOf(const Bytes &commandTransfer)
{
    try
    {
        auto command = Decode(APER, NEW_ASN(ASN_NGAP_HandoverCommandTransfer), commandTransfer);
        return Read(TunnelOf(Need(command->dLForwardingUP_TNLInformation, "forwarding tunnel")));
    }
    catch (const std::runtime_error &)
    {
        return {};
    }
}

Session::Session(const OCTET_STRING_t &transfer, const ASN_NGAP_S_NSSAI &nssai) : transfer{Get(transfer)}
{
    slice.sst = asn::GetOctet1(nssai.sST);
    if (nssai.sD)
        slice.sd = asn::GetOctet3(*nssai.sD);
}

void Session::getSlice(ASN_NGAP_S_NSSAI &target) const
{
    asn::SetOctetString1(target.sST, static_cast<uint8_t>(slice.sst));
    if (slice.sd)
        asn::SetOctetString3(Make(target.sD), *slice.sd);
}

void Session::open(N3 &n3, uint32_t ue, long id)
{
    auto request = DecodeRequest(transfer);
    if (id < 1 || id > CELLPROOF_MAX_BEARER)
        throw std::runtime_error("PDU session ID out of range");
    if (Need(TRANSFER_IE(request, PDUSessionType), "session type").PDUSessionType != ASN_NGAP_PDUSessionType_ipv4)
        throw std::runtime_error("UERANSIM carries IPv4 sessions only");

    N3::Uplink uplink{Read(UplinkOf(request)), 0, {}};
    // UERANSIM counts in bytes.
    if (auto *ie = TRANSFER_IE(request, PDUSessionAggregateMaximumBitRate))
    {
        auto &rate = ie->PDUSessionAggregateMaximumBitRate;
        uplink.rate = {asn::GetUnsigned64(rate.pDUSessionAggregateMaximumBitRateDL) / 8,
                       asn::GetUnsigned64(rate.pDUSessionAggregateMaximumBitRateUL) / 8};
    }

    auto &flows = Need(TRANSFER_IE(request, QosFlowSetupRequestList), "QoS flows").QosFlowSetupRequestList;
    qosFlows.clear();
    for (auto *flow : Items(flows))
        qosFlows.push_back(flow->qosFlowIdentifier);
    if (qosFlows.empty())
        throw std::runtime_error("PDU session without a QoS flow");

    uplink.qfi = static_cast<int>(qosFlows.front());
    downlinkTeid = n3.open(ue, static_cast<uint8_t>(id), uplink);
    address = ToBytes(n3.address());
}

bool Session::moveUplink(const Bytes &acknowledgeTransfer)
{
    auto acknowledge = Decode(APER, NEW_ASN(ASN_NGAP_PathSwitchRequestAcknowledgeTransfer), acknowledgeTransfer);
    if (!acknowledge->uL_NGU_UP_TNLInformation)
        return false;
    auto request = DecodeRequest(transfer);
    std::swap(UplinkOf(request), TunnelOf(*acknowledge->uL_NGU_UP_TNLInformation));
    transfer = Encode(APER, request);
    return true;
}

void Session::setTunnel(uint32_t teid, ASN_NGAP_UPTransportLayerInformation &target) const
{
    auto &tunnel = CHOOSE(target, ASN_NGAP_UPTransportLayerInformation, gTPTunnel);
    asn::SetBitString(tunnel.transportLayerAddress, ToOctets(address));
    asn::SetOctetString4(tunnel.gTP_TEID, octet4{teid});
}

Bytes Session::setupResponse() const
{
    auto response = NEW_ASN(ASN_NGAP_PDUSessionResourceSetupResponseTransfer);
    setTunnel(downlinkTeid, response->dLQosFlowPerTNLInformation.uPTransportLayerInformation);
    for (long flow : qosFlows)
        Append(response->dLQosFlowPerTNLInformation.associatedQosFlowList).qosFlowIdentifier = flow;
    return Encode(APER, response);
}

Bytes Session::handoverAcknowledge() const
{
    auto acknowledge = NEW_ASN(ASN_NGAP_HandoverRequestAcknowledgeTransfer);
    setTunnel(downlinkTeid, acknowledge->dL_NGU_UP_TNLInformation);
    if (forwardedTeid != 0)
        setTunnel(forwardedTeid, Make(acknowledge->dLForwardingUP_TNLInformation));
    for (long flow : qosFlows)
    {
        auto &item = Append(acknowledge->qosFlowSetupResponseList);
        item.qosFlowIdentifier = flow;
        if (forwardedTeid != 0)
            Make(item.dataForwardingAccepted) = ASN_NGAP_DataForwardingAccepted_data_forwarding_accepted;
    }
    return Encode(APER, acknowledge);
}

Bytes Session::pathSwitchRequest() const
{
    auto request = NEW_ASN(ASN_NGAP_PathSwitchRequestTransfer);
    setTunnel(downlinkTeid, request->dL_NGU_UP_TNLInformation);
    for (long flow : qosFlows)
        Append(request->qosFlowAcceptedList).qosFlowIdentifier = flow;
    return Encode(APER, request);
}

} // namespace nr::gnb
