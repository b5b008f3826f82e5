// SPDX-License-Identifier: AGPL-3.0-only

// What NGAP says of data forwarding: the proposal, the tunnels, and RAN Status Transfer (TS 38.413, 8.4.6 and 8.4.7).
#include "n2.hpp"
#include "ngap.hpp"

#include <asn/ngap/ASN_NGAP_DRBStatusDL18.h>
#include <asn/ngap/ASN_NGAP_DRBStatusUL18.h>
#include <asn/ngap/ASN_NGAP_DRBsSubjectToStatusTransferItem.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceHandoverItem.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceInformationItem.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceInformationList.h>
#include <asn/ngap/ASN_NGAP_QosFlowInformationItem.h>
#include <asn/ngap/ASN_NGAP_SourceNGRANNode-ToTargetNGRANNode-TransparentContainer.h>

namespace nr::gnb
{

using namespace cellproof;

// The sequence number is the low part of a COUNT.
static constexpr int SN_BITS = 18;

void N2::proposeForwarding(uint32_t ue, SourceToTarget &container)
{
    if (!m_settings.forwards)
        return;
    auto &list = Make(container.pDUSessionResourceInformationList);
    for (auto &[id, session] : m_contexts.at(ue).sessions)
    {
        auto &item = Append(list);
        item.pDUSessionID = id;
        for (long qfi : session.qosFlows)
        {
            auto &flow = Append(item.qosFlowInformationList);
            flow.qosFlowIdentifier = qfi;
            Make(flow.dLForwarding) = ASN_NGAP_DLForwarding_dl_forwarding_proposed;
        }
    }
}

void N2::acceptForwarding(uint32_t ue, const SourceToTarget &container)
{
    if (!m_settings.forwards || !container.pDUSessionResourceInformationList)
        return;
    auto &sessions = m_contexts.at(ue).sessions;
    for (auto *item : Items(*container.pDUSessionResourceInformationList))
    {
        auto flows = Items(item->qosFlowInformationList);
        auto found = sessions.find(item->pDUSessionID);
        if (found == sessions.end() ||
            std::none_of(flows.begin(), flows.end(), [](auto *flow) { return flow->dLForwarding; }))
            continue;
        auto bearer = static_cast<uint8_t>(item->pDUSessionID);
        found->second.forwardedTeid = m_n3.openForwarded(ue, bearer);
        m_raise(N3::TunnelEvent(ue, bearer, {found->second.forwardedTeid, m_n3.address()}));
    }
}

// A transfer that cannot be read costs its session's forwarding, and not the handover.
void N2::takeForwardingTunnels(uint32_t ue, Pdu &command)
{
    auto *list = FIND_IE(command, PDUSessionResourceHandoverList);
    if (!list || !m_settings.forwards)
        return;
    for (auto *item : Items(*list))
        if (auto tunnel = ForwardingTunnelOf(Get(item->handoverCommandTransfer)))
            m_raise(N3::TunnelEvent(ue, static_cast<uint8_t>(item->pDUSessionID), *tunnel));
}

static void SetCount(ASN_NGAP_COUNTValueForPDCP_SN18 &target, uint32_t count)
{
    target.pDCP_SN18 = count % (1 << SN_BITS);
    target.hFN_PDCP_SN18 = count >> SN_BITS;
}

static uint32_t GetCount(const ASN_NGAP_COUNTValueForPDCP_SN18 &count)
{
    return static_cast<uint32_t>(count.hFN_PDCP_SN18 << SN_BITS | count.pDCP_SN18);
}

// Each bearer is the DRB with its number.
void N2::sendStatusTransfer(const Message &action)
{
    auto pdu = NEW_PDU(UplinkRANStatusTransfer);
    auto &list = ADD_IE(*pdu, RANStatusTransfer_TransparentContainer, reject).dRBsSubjectToStatusTransferList;
    for (OctetView counts{action.data.data(), action.data.size()}; counts.hasNext();)
    {
        auto &item = Append(list);
        item.dRB_ID = counts.readI();
        SetCount(CHOOSE(item.dRBStatusUL, ASN_NGAP_DRBStatusUL, dRBStatusUL18).uL_COUNTValue, counts.read4UI());
        SetCount(CHOOSE(item.dRBStatusDL, ASN_NGAP_DRBStatusDL, dRBStatusDL18).dL_COUNTValue, counts.read4UI());
    }
    send(action, std::move(pdu));
}

void N2::onStatusTransfer(Pdu &pdu)
{
    OctetString counts;
    for (auto *item : Items(NEED_IE(pdu, RANStatusTransfer_TransparentContainer).dRBsSubjectToStatusTransferList))
    {
        auto *uplink = CHOSEN(item->dRBStatusUL, ASN_NGAP_DRBStatusUL, dRBStatusUL18);
        auto *downlink = CHOSEN(item->dRBStatusDL, ASN_NGAP_DRBStatusDL, dRBStatusDL18);
        if (!uplink || !downlink)
            continue;
        counts.appendOctet(static_cast<int>(item->dRB_ID));
        counts.appendOctet4(GetCount(uplink->uL_COUNTValue));
        counts.appendOctet4(GetCount(downlink->dL_COUNTValue));
    }
    Message status = event(CELLPROOF_NG_STATUS_TRANSFER, findUe(pdu));
    status.data = ToBytes(counts);
    m_raise(status);
}

} // namespace nr::gnb
