// SPDX-License-Identifier: AGPL-3.0-only

// UE context management (TS 38.413, 8.3).
#include "n2.hpp"
#include "ngap.hpp"

#include <gnb/ngap/task.hpp>

#include <asn/ngap/ASN_NGAP_PDUSessionResourceSetupItemCxtReq.h>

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
    m_n3.limit(ue, ambr);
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

void N2::onContextSetup(Pdu &pdu)
{
    Message setup = event(CELLPROOF_NG_CONTEXT_SETUP, findUe(pdu));
    GetKey(NEED_IE(pdu, SecurityKey), setup);
    setup.data = Get(FIND_IE(pdu, NAS_PDU));
    readUeParameters(setup.ue, pdu);

    Context &context = m_contexts.at(setup.ue);
    context.setup = {};
    std::vector<Bytes> sessionNas;
    if (auto *list = FIND_IE(pdu, PDUSessionResourceSetupListCxtReq))
        for (auto *item : Items(*list))
        {
            Session session{item->pDUSessionResourceSetupRequestTransfer, item->s_NSSAI};
            if (tryOpenSession(setup.ue, item->pDUSessionID, std::move(session), context.setup) && item->nAS_PDU)
                sessionNas.push_back(Get(item->nAS_PDU));
        }

    m_raise(setup);
    for (auto &nas : sessionNas)
        onDownlinkNas(setup.ue, std::move(nas));
}

void N2::onPaging(Pdu &pdu)
{
    auto &identity = Need(CHOSEN(NEED_IE(pdu, UEPagingIdentity), ASN_NGAP_UEPagingIdentity, fiveG_S_TMSI), "5G-S-TMSI");
    int64_t setAndPointer =
        asn::GetBitStringInt<10>(identity.aMFSetID) << 6 | asn::GetBitStringInt<6>(identity.aMFPointer);
    m_page(setAndPointer << 32 | uint32_t(asn::GetOctet4(identity.fiveG_TMSI)));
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
        Message release = event(CELLPROOF_NG_RELEASE_COMMAND, context->ctxId);
        auto *cause = FIND_IE(pdu, Cause);
        if (cause && cause->present == ASN_NGAP_Cause_PR_radioNetwork &&
            cause->choice.radioNetwork == ASN_NGAP_CauseRadioNetwork_release_due_to_5gc_generated_reason)
            release.name = "released-by-core";
        m_raise(release);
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
    if (auto context = m_contexts.extract(ue))
        for (auto &[id, session] : context.mapped().sessions)
            m_n3.close(ue, static_cast<uint8_t>(id));
    m_n3.limit(ue, {});
    if (m_stock.m_ueCtx.count(static_cast<int>(ue)))
        m_stock.deleteUeContext(static_cast<int>(ue));
}

} // namespace nr::gnb
