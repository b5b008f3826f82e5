// SPDX-License-Identifier: AGPL-3.0-only

// UE mobility management (TS 38.413, 8.4).
#include "n2.hpp"
#include "ngap.hpp"

#include <lib/cellproof/rrc.hpp>

#include <asn/ngap/ASN_NGAP_GlobalGNB-ID.h>
#include <asn/ngap/ASN_NGAP_HandoverRequiredTransfer.h>
#include <asn/ngap/ASN_NGAP_LastVisitedCellItem.h>
#include <asn/ngap/ASN_NGAP_LastVisitedNGRANCellInformation.h>
#include <asn/ngap/ASN_NGAP_NR-CGI.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceAdmittedItem.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceItemHORqd.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceReleasedItemPSAck.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemHOReq.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSwitchedItem.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceToBeSwitchedDLItem.h>
#include <asn/ngap/ASN_NGAP_SourceNGRANNode-ToTargetNGRANNode-TransparentContainer.h>
#include <asn/ngap/ASN_NGAP_TargetNGRANNode-ToSourceNGRANNode-TransparentContainer.h>
#include <asn/ngap/ASN_NGAP_TargetRANNodeID.h>

namespace nr::gnb
{

using namespace cellproof;

static void SetCell(ASN_NGAP_NGRAN_CGI &target, const Plmn &plmn, int64_t nci)
{
    auto &cell = CHOOSE(target, ASN_NGAP_NGRAN_CGI, nR_CGI);
    ngap_utils::ToPlmnAsn_Ref(plmn, cell.pLMNIdentity);
    asn::SetBitStringLong<36>(nci, cell.nRCellIdentity);
}

static void SetTarget(ASN_NGAP_TargetID &target, const Plmn &plmn, const Neighbour &neighbour)
{
    auto &node = CHOOSE(target, ASN_NGAP_TargetID, targetRANNodeID);
    ngap_utils::ToPlmnAsn_Ref(plmn, node.selectedTAI.pLMNIdentity);
    asn::SetOctetString3(node.selectedTAI.tAC, octet3{neighbour.tac});

    auto &gnb = CHOOSE(node.globalRANNodeID, ASN_NGAP_GlobalRANNodeID, globalGNB_ID);
    ngap_utils::ToPlmnAsn_Ref(plmn, gnb.pLMNIdentity);
    gnb.gNB_ID.present = ASN_NGAP_GNB_ID_PR_gNB_ID;
    asn::SetBitString(gnb.gNB_ID.choice.gNB_ID, octet4{neighbour.gnbId() << (32 - neighbour.idLength)},
                      neighbour.idLength);
}

void N2::addSourceToTarget(Pdu &pdu, uint32_t ue, const Neighbour &target)
{
    const GnbConfig &source = *m_base.config;
    auto container = NEW_ASN(ASN_NGAP_SourceNGRANNode_ToTargetNGRANNode_TransparentContainer);
    Set(container->rRCContainer, EncodeHandoverPreparation());
    SetCell(container->targetCell_ID, source.plmn, target.nci);
    auto &history = Append(container->uEHistoryInformation).lastVisitedCellInformation;
    SetCell(CHOOSE(history, ASN_NGAP_LastVisitedCellInformation, nGRANCell).globalCellID, source.plmn, source.nci);
    proposeForwarding(ue, *container);
    Set(ADD_IE(pdu, SourceToTarget_TransparentContainer, reject), Encode(APER, container));
}

static auto ReadSourceToTarget(const OCTET_STRING_t &ie)
{
    return Decode(APER, NEW_ASN(ASN_NGAP_SourceNGRANNode_ToTargetNGRANNode_TransparentContainer), Get(ie));
}

static void GetNextHop(ASN_NGAP_NGAP_PDU &pdu, Message &event)
{
    auto &security = NEED_IE(pdu, SecurityContext);
    GetKey(security.nextHopNH, event);
    event.ncc = static_cast<uint8_t>(security.nextHopChainingCount);
}

static ASN_NGAP_UESecurityCapabilities &AddCapabilities(ASN_NGAP_NGAP_PDU &pdu, const Bytes &encoded)
{
    auto &ie = ADD_IE(pdu, UESecurityCapabilities, ignore);
    std::swap(ie, *Decode(APER, NEW_ASN(ASN_NGAP_UESecurityCapabilities), encoded));
    return ie;
}

void N2::sendHandoverRequired(const Message &action)
{
    auto &neighbours = m_settings.neighbours;
    auto target = std::find_if(neighbours.begin(), neighbours.end(),
                               [&action](auto &cell) { return uint64_t(cell.nci) == action.cell.nci; });
    auto &sessions = stockContext(action.ue).pduSessions;
    if (target == neighbours.end() || sessions.empty())
    {
        Message failure{CELLPROOF_NG_HANDOVER_PREPARATION_FAILURE, action.ue};
        failure.text = "an N2 handover needs a PDU session and a neighbour";
        return m_raise(failure);
    }

    auto pdu = NEW_PDU(HandoverRequired);
    ADD_IE(*pdu, HandoverType, reject) = ASN_NGAP_HandoverType_intra5gs;
    SetCause(*pdu, NgapCause::RadioNetwork_handover_desirable_for_radio_reason);
    SetTarget(ADD_IE(*pdu, TargetID, reject), m_base.config->plmn, *target);
    addSourceToTarget(*pdu, action.ue, *target);
    auto transfer = NEW_ASN(ASN_NGAP_HandoverRequiredTransfer);
    if (m_settings.forwards)
        Make(transfer->directForwardingPathAvailability) =
            ASN_NGAP_DirectForwardingPathAvailability_direct_path_available;
    auto &list = ADD_IE(*pdu, PDUSessionResourceListHORqd, reject);
    for (int id : sessions)
    {
        auto &item = Append(list);
        item.pDUSessionID = id;
        Set(item.handoverRequiredTransfer, Encode(APER, transfer));
    }
    send(action, std::move(pdu));
}

void N2::onHandoverCommand(Pdu &pdu)
{
    Message command = event(CELLPROOF_NG_HANDOVER_COMMAND, findUe(pdu));
    auto container = Decode(APER, NEW_ASN(ASN_NGAP_TargetNGRANNode_ToSourceNGRANNode_TransparentContainer),
                            Get(NEED_IE(pdu, TargetToSource_TransparentContainer)));
    command.data = Get(container->rRCContainer);
    takeForwardingTunnels(command.ue, pdu);
    m_raise(command);
}

void N2::sendHandoverCancel(const Message &action)
{
    auto pdu = NEW_PDU(HandoverCancel);
    SetCause(*pdu, NgapCause::RadioNetwork_handover_cancelled);
    send(action, std::move(pdu));
}

void N2::onHandoverRequest(Pdu &pdu, const Bytes &encoded)
{
    m_requestId = asn::GetSigned64(NEED_IE(pdu, AMF_UE_NGAP_ID));
    auto container = ReadSourceToTarget(NEED_IE(pdu, SourceToTarget_TransparentContainer));
    auto &cell = Need(CHOSEN(container->targetCell_ID, ASN_NGAP_NGRAN_CGI, nR_CGI), "target NR cell");
    Plmn plmn;
    ngap_utils::PlmnFromAsn_Ref(cell.pLMNIdentity, plmn);

    Message request = event(CELLPROOF_NG_HANDOVER_REQUEST, 0);
    request.cell = CellOf(plmn, asn::GetBitStringLong<36>(cell.nRCellIdentity));
    GetNextHop(pdu, request);
    request.data = encoded;
    m_raise(request);
}

void N2::sendHandoverRequestAck(const Message &action)
{
    auto container = NEW_ASN(ASN_NGAP_TargetNGRANNode_ToSourceNGRANNode_TransparentContainer);
    Set(container->rRCContainer, action.data);

    auto pdu = NEW_PDU(HandoverRequestAcknowledge);
    Set(ADD_IE(*pdu, TargetToSource_TransparentContainer, reject), Encode(APER, container));
    auto &list = ADD_IE(*pdu, PDUSessionResourceAdmittedList, ignore);
    for (auto &[id, session] : m_contexts.at(action.ue).sessions)
    {
        auto &item = Append(list);
        item.pDUSessionID = id;
        Set(item.handoverRequestAcknowledgeTransfer, session.handoverAcknowledge());
    }
    send(action, std::move(pdu));
}

void N2::sendHandoverFailure()
{
    auto pdu = NEW_PDU(HandoverFailure);
    SetCause(*pdu, NgapCause::RadioNetwork_ho_failure_in_target_5GC_ngran_node_or_target_system);
    sendWithoutContext(m_requestId, 0, std::move(pdu));
}

void N2::sendHandoverNotify(const Message &action)
{
    send(action, NEW_PDU(HandoverNotify));
}

void N2::sendPathSwitch(const Message &action)
{
    const Context &context = m_contexts.at(action.ue);
    auto pdu = NEW_PDU(PathSwitchRequest);
    auto &capabilities = AddCapabilities(*pdu, context.securityCapabilities);
    if (m_settings.test.alterCapabilities)
        asn::SetBitStringInt<16>(0, capabilities.nRintegrityProtectionAlgorithms);

    auto &list = ADD_IE(*pdu, PDUSessionResourceToBeSwitchedDLList, reject);
    for (auto &[id, session] : context.sessions)
    {
        auto &item = Append(list);
        item.pDUSessionID = id;
        Set(item.pathSwitchRequestTransfer, session.pathSwitchRequest());
    }

    // Here the ID is the source's, in an IE of its own. The AMF's answer gives this context its ID.
    int64_t sourceId = std::exchange(stockContext(action.ue).amfUeNgapId, -1);
    asn::SetSigned64(sourceId, ADD_IE_AS(*pdu, SourceAMF_UE_NGAP_ID, AMF_UE_NGAP_ID, reject));
    send(action, std::move(pdu));
}

void N2::onPathSwitchAck(Pdu &pdu)
{
    Message acknowledge = event(CELLPROOF_NG_PATH_SWITCH_ACK, findUe(pdu));
    uint32_t ue = acknowledge.ue;
    GetNextHop(pdu, acknowledge);

    // The AMF's capabilities replace those that came from the source (TS 33.501, 6.7.3.1).
    readUeParameters(ue, pdu);

    for (auto *item : Items(NEED_IE(pdu, PDUSessionResourceSwitchedList)))
    {
        Session &session = m_contexts.at(ue).sessions.at(item->pDUSessionID);
        if (session.moveUplink(Get(item->pathSwitchRequestAcknowledgeTransfer)))
            session.open(m_n3, ue, item->pDUSessionID);
    }
    if (auto *released = FIND_IE(pdu, PDUSessionResourceReleasedListPSAck))
        for (auto *item : Items(*released))
            closeSession(ue, item->pDUSessionID);
    m_raise(acknowledge);
}

Bytes N2::exportContext(uint32_t ue, const Neighbour &target)
{
    const NgapUeContext &stock = stockContext(ue);
    const Context &context = m_contexts.at(ue);

    auto pdu = NEW_PDU(HandoverRequest);
    asn::SetSigned64(stock.amfUeNgapId, ADD_IE(*pdu, AMF_UE_NGAP_ID, reject));
    AddCapabilities(*pdu, context.securityCapabilities);
    auto &rate = ADD_IE(*pdu, UEAggregateMaximumBitRate, reject);
    asn::SetUnsigned64(stock.ueAmbr.dlAmbr * 8, rate.uEAggregateMaximumBitRateDL);
    asn::SetUnsigned64(stock.ueAmbr.ulAmbr * 8, rate.uEAggregateMaximumBitRateUL);
    addSourceToTarget(*pdu, ue, target);

    auto &list = ADD_IE(*pdu, PDUSessionResourceSetupListHOReq, reject);
    for (int id : stock.pduSessions)
    {
        const Session &session = context.sessions.at(id);
        auto &item = Append(list);
        item.pDUSessionID = id;
        session.getSlice(item.s_NSSAI);
        Set(item.handoverRequestTransfer, session.transfer);
    }
    return Encode(APER, pdu);
}

// A UE is admitted with all of its sessions, or not at all.
void N2::importContext(uint32_t ue, const Bytes &handoverRequest)
{
    auto pdu = Decode(APER, NEW_ASN(ASN_NGAP_NGAP_PDU), handoverRequest);
    auto &request = Need(CHOSEN(*pdu, ASN_NGAP_NGAP_PDU, initiatingMessage), "Handover Request");
    if (request.value.present != ASN_NGAP_InitiatingMessage__value_PR_HandoverRequest)
        throw std::runtime_error("the UE's context is not a Handover Request");
    NEED_IE(*pdu, UESecurityCapabilities);

    newStockContext(ue).amfUeNgapId = asn::GetSigned64(NEED_IE(*pdu, AMF_UE_NGAP_ID));
    m_contexts[ue] = {};
    readUeParameters(ue, *pdu);
    for (auto *item : Items(NEED_IE(*pdu, PDUSessionResourceSetupListHOReq)))
        openSession(ue, item->pDUSessionID, {item->handoverRequestTransfer, item->s_NSSAI});
    // Over Xn, a gNB that does not know forwarding leaves this out.
    if (auto *container = FIND_IE(*pdu, SourceToTarget_TransparentContainer))
        acceptForwarding(ue, *ReadSourceToTarget(*container));
}

} // namespace nr::gnb
