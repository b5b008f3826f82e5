// SPDX-License-Identifier: AGPL-3.0-only

// PDU session management (TS 38.413, 8.2).
#include "n2.hpp"
#include "ngap.hpp"

#include <gnb/ngap/task.hpp>

#include <asn/ngap/ASN_NGAP_PDUSessionResourceFailedToSetupItemCxtRes.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceFailedToSetupItemSURes.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemCxtRes.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemSUReq.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemSURes.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupUnsuccessfulTransfer.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceToReleaseItemRelCmd.h>

namespace nr::gnb
{

using namespace cellproof;

bool N2::hasSession(uint32_t ue) const
{
    auto found = m_contexts.find(ue);
    return found != m_contexts.end() && !found->second.sessions.empty();
}

void N2::openSession(uint32_t ue, long id, Session session)
{
    auto &stock = stockContext(ue);
    session.open(m_n3, ue, id);
    stock.pduSessions.insert(static_cast<int>(id));
    m_contexts.at(ue).sessions.insert_or_assign(id, std::move(session));
}

bool N2::tryOpenSession(uint32_t ue, long id, Session session, Outcome &outcome)
{
    try
    {
        openSession(ue, id, std::move(session));
        outcome.opened.push_back(id);
        return true;
    }
    catch (const std::runtime_error &error)
    {
        m_stock.m_logger->err("PDU session[%ld] refused: %s", id, error.what());
        outcome.failed.push_back(id);
        return false;
    }
}

void N2::closeSession(uint32_t ue, long id)
{
    if (m_contexts.at(ue).sessions.erase(id) == 0)
        return;
    m_n3.close(ue, static_cast<uint8_t>(id));
    stockContext(ue).pduSessions.erase(static_cast<int>(id));
}

// The responses to both kinds of setup have these two lists, under types of their own.
template <typename List>
static void ListOpened(List &list, const std::vector<long> &ids, const std::map<long, Session> &sessions)
{
    for (long id : ids)
    {
        auto &item = Append(list);
        item.pDUSessionID = id;
        Set(item.pDUSessionResourceSetupResponseTransfer, sessions.at(id).setupResponse());
    }
}

template <typename List>
static void ListFailed(List &list, const std::vector<long> &ids)
{
    auto transfer = NEW_ASN(ASN_NGAP_PDUSessionResourceSetupUnsuccessfulTransfer);
    ngap_utils::ToCauseAsn_Ref(NgapCause::RadioNetwork_unspecified, transfer->cause);
    for (long id : ids)
    {
        auto &item = Append(list);
        item.pDUSessionID = id;
        Set(item.pDUSessionResourceSetupUnsuccessfulTransfer, Encode(APER, transfer));
    }
}

void N2::sendContextSetupResponse(const Message &action)
{
    Context &context = m_contexts.at(action.ue);
    auto [opened, failed] = std::exchange(context.setup, {});
    // A session may have been released while AS security was being started.
    auto isGone = [&context](long id) { return context.sessions.count(id) == 0; };
    opened.erase(std::remove_if(opened.begin(), opened.end(), isGone), opened.end());

    auto pdu = NEW_PDU(InitialContextSetupResponse);
    if (!opened.empty())
        ListOpened(ADD_IE(*pdu, PDUSessionResourceSetupListCxtRes, ignore), opened, context.sessions);
    if (!failed.empty())
        ListFailed(ADD_IE(*pdu, PDUSessionResourceFailedToSetupListCxtRes, ignore), failed);
    send(action, std::move(pdu));
}

void N2::onSessionSetup(Pdu &pdu)
{
    uint32_t ue = findUe(pdu);
    readUeParameters(ue, pdu);
    Outcome outcome;
    std::vector<Bytes> nas;
    if (auto *forUe = FIND_IE(pdu, NAS_PDU))
        nas.push_back(Get(forUe));
    for (auto *item : Items(NEED_IE(pdu, PDUSessionResourceSetupListSUReq)))
    {
        Session session{item->pDUSessionResourceSetupRequestTransfer, item->s_NSSAI};
        if (tryOpenSession(ue, item->pDUSessionID, std::move(session), outcome) && item->pDUSessionNAS_PDU)
            nas.push_back(Get(item->pDUSessionNAS_PDU));
    }

    // NAS goes first, so that the UE knows a session before its first packet comes.
    for (auto &message : nas)
        onDownlinkNas(ue, std::move(message));
    auto response = NEW_PDU(PDUSessionResourceSetupResponse);
    if (!outcome.opened.empty())
        ListOpened(ADD_IE(*response, PDUSessionResourceSetupListSURes, ignore), outcome.opened,
                   m_contexts.at(ue).sessions);
    if (!outcome.failed.empty())
        ListFailed(ADD_IE(*response, PDUSessionResourceFailedToSetupListSURes, ignore), outcome.failed);
    send(Message{0, ue}, std::move(response));
    m_stock.m_logger->info("UE[%u] has %zu PDU session(s)", ue, m_contexts.at(ue).sessions.size());
}

// UERANSIM passes the NAS message on, and answers.
void N2::onSessionRelease(Pdu &pdu)
{
    uint32_t ue = findUe(pdu);
    for (auto *item : Items(NEED_IE(pdu, PDUSessionResourceToReleaseListRelCmd)))
        closeSession(ue, item->pDUSessionID);
}

} // namespace nr::gnb
