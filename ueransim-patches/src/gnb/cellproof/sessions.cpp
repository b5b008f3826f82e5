// SPDX-License-Identifier: AGPL-3.0-only

#include "sessions.hpp"
#include "ngap.hpp"

#include <gnb/gtp/task.hpp>
#include <utils/common.hpp>

#include <asn/ngap/ASN_NGAP_AssociatedQosFlowItem.h>
#include <asn/ngap/ASN_NGAP_GTPTunnel.h>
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

static OctetString DownlinkAddress(const GnbConfig &config)
{
    return utils::IpToOctetString(config.gtpAdvertiseIp.value_or(config.gtpIp));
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

void Session::open(TaskBase &base, uint32_t ue, long id, uint32_t teid)
{
    auto request = DecodeRequest(transfer);
    if (id < 1 || id > CELLPROOF_MAX_BEARER)
        throw std::runtime_error("PDU session ID out of range");
    if (Need(TRANSFER_IE(request, PDUSessionType), "session type").PDUSessionType != ASN_NGAP_PDUSessionType_ipv4)
        throw std::runtime_error("UERANSIM carries IPv4 sessions only");

    auto resource = std::make_unique<PduSessionResource>(static_cast<int>(ue), static_cast<int>(id));
    resource->sessionType = PduSessionType::IPv4;

    auto &uplink = UplinkOf(request);
    resource->upTunnel = {uint32_t(asn::GetOctet4(uplink.gTP_TEID)), asn::GetOctetString(uplink.transportLayerAddress)};
    resource->downTunnel = {teid, DownlinkAddress(*base.config)};
    if (resource->upTunnel.address.length() != resource->downTunnel.address.length())
        throw std::runtime_error("the UPF's address is not of gtpIp's family");

    // UERANSIM counts in bytes.
    if (auto *ie = TRANSFER_IE(request, PDUSessionAggregateMaximumBitRate))
    {
        auto &rate = ie->PDUSessionAggregateMaximumBitRate;
        resource->sessionAmbr = {asn::GetUnsigned64(rate.pDUSessionAggregateMaximumBitRateDL) / 8,
                                 asn::GetUnsigned64(rate.pDUSessionAggregateMaximumBitRateUL) / 8};
    }

    auto &flows = Need(TRANSFER_IE(request, QosFlowSetupRequestList), "QoS flows").QosFlowSetupRequestList;
    qosFlows.clear();
    for (auto *flow : Items(flows))
        qosFlows.push_back(flow->qosFlowIdentifier);
    if (qosFlows.empty())
        throw std::runtime_error("PDU session without a QoS flow");
    resource->qosFlows = NEW_ASN(ASN_NGAP_QosFlowSetupRequestList);
    std::swap(*resource->qosFlows, flows);

    downlinkTeid = teid;
    auto create = std::make_unique<NmGnbNgapToGtp>(NmGnbNgapToGtp::SESSION_CREATE);
    create->resource = resource.release();
    base.gtpTask->push(std::move(create));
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

void Session::getDownlink(const GnbConfig &config, ASN_NGAP_UPTransportLayerInformation &target) const
{
    auto &tunnel = CHOOSE(target, ASN_NGAP_UPTransportLayerInformation, gTPTunnel);
    asn::SetBitString(tunnel.transportLayerAddress, DownlinkAddress(config));
    asn::SetOctetString4(tunnel.gTP_TEID, octet4{downlinkTeid});
}

Bytes Session::setupResponse(const GnbConfig &config) const
{
    auto response = NEW_ASN(ASN_NGAP_PDUSessionResourceSetupResponseTransfer);
    getDownlink(config, response->dLQosFlowPerTNLInformation.uPTransportLayerInformation);
    for (long flow : qosFlows)
        Append(response->dLQosFlowPerTNLInformation.associatedQosFlowList).qosFlowIdentifier = flow;
    return Encode(APER, response);
}

Bytes Session::handoverAcknowledge(const GnbConfig &config) const
{
    auto acknowledge = NEW_ASN(ASN_NGAP_HandoverRequestAcknowledgeTransfer);
    getDownlink(config, acknowledge->dL_NGU_UP_TNLInformation);
    for (long flow : qosFlows)
        Append(acknowledge->qosFlowSetupResponseList).qosFlowIdentifier = flow;
    return Encode(APER, acknowledge);
}

Bytes Session::pathSwitchRequest(const GnbConfig &config) const
{
    auto request = NEW_ASN(ASN_NGAP_PathSwitchRequestTransfer);
    getDownlink(config, request->dL_NGU_UP_TNLInformation);
    for (long flow : qosFlows)
        Append(request->qosFlowAcceptedList).qosFlowIdentifier = flow;
    return Encode(APER, request);
}

} // namespace nr::gnb
