// SPDX-License-Identifier: AGPL-3.0-only

// UE context management (TS 38.413, 8.3).
#include "n2.hpp"
#include "ngap.hpp"

#include <gnb/gtp/task.hpp>
#include <gnb/ngap/task.hpp>

#include <asn/ngap/ASN_NGAP_PDUSessionResourceFailedToSetupItemCxtRes.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemCxtReq.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemCxtRes.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemSUReq.h>
#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupUnsuccessfulTransfer.h>

namespace nr::gnb
{

using namespace cellproof;

void N2::expect(uint32_t ue, long establishmentCause, std::optional<int64_t> sTmsi)
{
    m_contexts[ue].establishmentCause = establishmentCause;
    m_contexts[ue].sTmsi = sTmsi;
}

// UERANSIM's own version rewrites the NAS message, and finds no AMF for a Service Request.
void N2::sendInitialUe(const Message &action)
{
    const Context &context = m_contexts.at(action.ue);
    newStockContext(action.ue);

    auto pdu = NEW_PDU(InitialUEMessage);
    Set(ADD_IE(*pdu, NAS_PDU, reject), action.data);
    // NGAP lists the ten causes in RRC's order. RRC's spare values have no counterpart.
    ADD_IE(*pdu, RRCEstablishmentCause, ignore) =
        context.establishmentCause <= ASN_NGAP_RRCEstablishmentCause_mcs_PriorityAccess
            ? context.establishmentCause
            : long{ASN_NGAP_RRCEstablishmentCause_mo_Signalling};
    ADD_IE(*pdu, UEContextRequest, ignore) = ASN_NGAP_UEContextRequest_requested;
    if (context.sTmsi)
    {
        auto identity = GutiMobileIdentity::FromSTmsi(*context.sTmsi);
        auto &ie = ADD_IE(*pdu, FiveG_S_TMSI, reject);
        asn::SetBitStringInt<10>(identity.amfSetId, ie.aMFSetID);
        asn::SetBitStringInt<6>(identity.amfPointer, ie.aMFPointer);
        asn::SetOctetString4(ie.fiveG_TMSI, identity.tmsi);
    }
    send(action, std::move(pdu));
}

// Takes the IEs that an Initial Context Setup Request, a Handover Request and a path switch share.
void N2::readUeParameters(uint32_t ue, Pdu &pdu)
{
    if (auto *capabilities = FIND_IE(pdu, UESecurityCapabilities))
        m_contexts.at(ue).securityCapabilities =
            Encode(APER, asn::UniqueCopy(*capabilities, asn_DEF_ASN_NGAP_UESecurityCapabilities));

    // UERANSIM counts in bytes.
    auto &ambr = stockContext(ue).ueAmbr;
    if (auto *rate = FIND_IE(pdu, UEAggregateMaximumBitRate))
        ambr = {asn::GetUnsigned64(rate->uEAggregateMaximumBitRateDL) / 8,
                asn::GetUnsigned64(rate->uEAggregateMaximumBitRateUL) / 8};

    auto update = std::make_unique<NmGnbNgapToGtp>(NmGnbNgapToGtp::UE_CONTEXT_UPDATE);
    update->update = std::make_unique<GtpUeContextUpdate>(true, ue, ambr);
    m_base.gtpTask->push(std::move(update));
}

std::string N2::describeCapabilities(uint32_t ue) const
{
    const Bytes &encoded = m_contexts.at(ue).securityCapabilities;
    if (encoded.empty())
        return {};
    auto algorithms = Decode(APER, NEW_ASN(ASN_NGAP_UESecurityCapabilities), encoded);
    char yaml[64];
    snprintf(yaml, sizeof yaml, "nr-encryption: '0x%04x'\nnr-integrity: '0x%04x'",
             asn::GetBitStringInt<16>(algorithms->nRencryptionAlgorithms),
             asn::GetBitStringInt<16>(algorithms->nRintegrityProtectionAlgorithms));
    return yaml;
}

void N2::openSession(uint32_t ue, long id, Session session)
{
    closeSession(ue, id);
    session.open(m_base, ue, id, ++m_stock.m_downlinkTeidCounter);
    stockContext(ue).pduSessions.insert(static_cast<int>(id));
    m_contexts.at(ue).sessions.insert_or_assign(id, std::move(session));
}

void N2::closeSession(uint32_t ue, long id)
{
    if (stockContext(ue).pduSessions.erase(static_cast<int>(id)) == 0)
        return;
    auto release = std::make_unique<NmGnbNgapToGtp>(NmGnbNgapToGtp::SESSION_RELEASE);
    release->ueId = static_cast<int>(ue);
    release->psi = static_cast<int>(id);
    m_base.gtpTask->push(std::move(release));
}

void N2::onContextSetup(Pdu &pdu)
{
    Message setup = event(CELLPROOF_NG_CONTEXT_SETUP, findUe(pdu));
    GetKey(NEED_IE(pdu, SecurityKey), setup);
    setup.data = Get(FIND_IE(pdu, NAS_PDU));
    readUeParameters(setup.ue, pdu);

    Context &context = m_contexts.at(setup.ue);
    context.opened.clear();
    context.failed.clear();
    std::vector<Bytes> sessionNas;
    if (auto *list = FIND_IE(pdu, PDUSessionResourceSetupListCxtReq))
        for (auto *item : Items(*list))
        {
            try
            {
                openSession(setup.ue, item->pDUSessionID,
                            {item->pDUSessionResourceSetupRequestTransfer, item->s_NSSAI});
                context.opened.push_back(item->pDUSessionID);
                if (item->nAS_PDU)
                    sessionNas.push_back(Get(item->nAS_PDU));
            }
            catch (const std::runtime_error &error)
            {
                m_stock.m_logger->err("PDU session[%ld] refused: %s", item->pDUSessionID, error.what());
                context.failed.push_back(item->pDUSessionID);
            }
        }

    m_raise(setup);
    for (auto &nas : sessionNas)
        onDownlinkNas(setup.ue, std::move(nas));
}

void N2::sendContextSetupResponse(const Message &action)
{
    const Context &context = m_contexts.at(action.ue);
    auto pdu = NEW_PDU(InitialContextSetupResponse);
    if (!context.opened.empty())
    {
        auto &list = ADD_IE(*pdu, PDUSessionResourceSetupListCxtRes, ignore);
        for (long id : context.opened)
        {
            auto &item = Append(list);
            item.pDUSessionID = id;
            Set(item.pDUSessionResourceSetupResponseTransfer, context.sessions.at(id).setupResponse(*m_base.config));
        }
    }
    if (!context.failed.empty())
    {
        auto transfer = NEW_ASN(ASN_NGAP_PDUSessionResourceSetupUnsuccessfulTransfer);
        ngap_utils::ToCauseAsn_Ref(NgapCause::RadioNetwork_unspecified, transfer->cause);
        auto &list = ADD_IE(*pdu, PDUSessionResourceFailedToSetupListCxtRes, ignore);
        for (long id : context.failed)
        {
            auto &item = Append(list);
            item.pDUSessionID = id;
            Set(item.pDUSessionResourceSetupUnsuccessfulTransfer, Encode(APER, transfer));
        }
    }
    send(action, std::move(pdu));
}

// UERANSIM sets these sessions up. They are only noted here, for a later handover.
void N2::onSessionSetup(Pdu &pdu)
{
    uint32_t ue = findUe(pdu);
    readUeParameters(ue, pdu);
    for (auto *item : Items(NEED_IE(pdu, PDUSessionResourceSetupListSUReq)))
    {
        closeSession(ue, item->pDUSessionID);
        m_contexts.at(ue).sessions.insert_or_assign(
            item->pDUSessionID, Session{item->pDUSessionResourceSetupRequestTransfer, item->s_NSSAI});
    }
}

void N2::onReleaseCommand(Pdu &pdu)
{
    NgapIdPair ids = ngap_utils::FindNgapIdPairFromAsnNgapIds(NEED_IE(pdu, UE_NGAP_IDs));
    int64_t amfUeId = ids.amfUeNgapId.value();
    auto *context = ids.ranUeNgapId ? m_stock.findUeByRanId(*ids.ranUeNgapId) : nullptr;
    // The AMF's own ID suffices: it may have ours wrong (TS 38.413, 10.6).
    if (!context || (context->amfUeNgapId != amfUeId && context->amfUeNgapId >= 0))
        context = m_stock.findUeByAmfId(amfUeId);
    if (context)
    {
        ids.ranUeNgapId = ids.ranUeNgapId.value_or(context->ranUeNgapId);
        m_raise(event(CELLPROOF_NG_RELEASE_COMMAND, context->ctxId));
    }
    sendWithoutContext(amfUeId, ids.ranUeNgapId.value_or(0), NEW_PDU(UEContextReleaseComplete));
}

// The AMF has released a connection whose IDs it does not know, and so must the gNB (TS 38.413, 10.6).
void N2::onErrorIndication(Pdu &pdu)
{
    auto *cause = FIND_IE(pdu, Cause);
    if (!cause || cause->present != ASN_NGAP_Cause_PR_radioNetwork)
        return;
    bool wrongId = cause->choice.radioNetwork == ASN_NGAP_CauseRadioNetwork_unknown_local_UE_NGAP_ID ||
                   cause->choice.radioNetwork == ASN_NGAP_CauseRadioNetwork_inconsistent_remote_UE_NGAP_ID;
    NgapUeContext *context = nullptr;
    if (auto *ranUeId = FIND_IE(pdu, RAN_UE_NGAP_ID))
        context = m_stock.findUeByRanId(*ranUeId);
    else if (auto *amfUeId = FIND_IE(pdu, AMF_UE_NGAP_ID))
        context = m_stock.findUeByAmfId(asn::GetSigned64(*amfUeId));
    if (context && wrongId)
        m_raise(event(CELLPROOF_NG_RELEASE_COMMAND, context->ctxId));
}

void N2::forget(uint32_t ue)
{
    m_contexts.erase(ue);
    if (!m_stock.m_ueCtx.count(static_cast<int>(ue)))
        return;

    // The GTP task does not find a context's sessions by itself.
    for (int id : std::set<int>{stockContext(ue).pduSessions})
        closeSession(ue, id);
    auto release = std::make_unique<NmGnbNgapToGtp>(NmGnbNgapToGtp::UE_CONTEXT_RELEASE);
    release->ueId = static_cast<int>(ue);
    m_base.gtpTask->push(std::move(release));
    m_stock.deleteUeContext(static_cast<int>(ue));
}

} // namespace nr::gnb
