// SPDX-License-Identifier: AGPL-3.0-only

// The common and broadcast channels.
#include "asn.hpp"
#include "rrc.hpp"

#include <lib/asn/rrc.hpp>

#include <asn/rrc/ASN_RRC_BCCH-DL-SCH-Message.h>
#include <asn/rrc/ASN_RRC_CellGroupConfig.h>
#include <asn/rrc/ASN_RRC_DL-CCCH-Message.h>
#include <asn/rrc/ASN_RRC_PCCH-Message.h>
#include <asn/rrc/ASN_RRC_PLMN-IdentityInfo.h>
#include <asn/rrc/ASN_RRC_Paging.h>
#include <asn/rrc/ASN_RRC_RRCSetup-IEs.h>
#include <asn/rrc/ASN_RRC_RRCSetup.h>
#include <asn/rrc/ASN_RRC_RRCSetupRequest.h>
#include <asn/rrc/ASN_RRC_SIB1.h>
#include <asn/rrc/ASN_RRC_UL-CCCH-Message.h>

namespace cellproof
{

long DecodeSetupRequest(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_UL_CCCH_Message), bytes);
    auto &c1 = Need(CHOSEN(pdu->message, ASN_RRC_UL_CCCH_MessageType, c1), "c1");
    auto &request = Need(CHOSEN(c1, ASN_RRC_UL_CCCH_MessageType__c1, rrcSetupRequest), "rrcSetupRequest");
    return request.rrcSetupRequest.establishmentCause;
}

Bytes EncodeSetup()
{
    auto pdu = NEW_ASN(ASN_RRC_DL_CCCH_Message);
    auto &c1 = CHOOSE(pdu->message, ASN_RRC_DL_CCCH_MessageType, c1);
    auto &setup = CHOOSE(c1, ASN_RRC_DL_CCCH_MessageType__c1, rrcSetup);
    auto &ies = CHOOSE(setup.criticalExtensions, ASN_RRC_RRCSetup__criticalExtensions, rrcSetup);
    Set(ies.masterCellGroup, Encode(UPER, NEW_ASN(ASN_RRC_CellGroupConfig)));
    return Encode(UPER, pdu);
}

std::optional<long> DecodeSetupOrReject(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_DL_CCCH_Message), bytes);
    auto &c1 = Need(CHOSEN(pdu->message, ASN_RRC_DL_CCCH_MessageType, c1), "c1");
    if (c1.present == ASN_RRC_DL_CCCH_MessageType__c1_PR_rrcReject)
        return {};
    return Need(CHOSEN(c1, ASN_RRC_DL_CCCH_MessageType__c1, rrcSetup), "rrcSetup").rrc_TransactionIdentifier;
}

bool HasPagingRecords(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_PCCH_Message), bytes);
    auto &c1 = Need(CHOSEN(pdu->message, ASN_RRC_PCCH_MessageType, c1), "c1");
    return Need(CHOSEN(c1, ASN_RRC_PCCH_MessageType__c1, paging), "paging").pagingRecordList != nullptr;
}

static ASN_RRC_SIB1 &Sib1Of(const ASN_RRC_BCCH_DL_SCH_Message &pdu)
{
    auto &c1 = Need(CHOSEN(pdu.message, ASN_RRC_BCCH_DL_SCH_MessageType, c1), "c1");
    return Need(CHOSEN(c1, ASN_RRC_BCCH_DL_SCH_MessageType__c1, systemInformationBlockType1), "SIB1");
}

// UERANSIM reads a cell's first identity only.
static ASN_RRC_PLMN_IdentityInfo &IdentityOf(const ASN_RRC_SIB1 &sib1)
{
    return *Items(sib1.cellAccessRelatedInfo.plmn_IdentityList).at(0);
}

Sib1 DecodeSib1(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_BCCH_DL_SCH_Message), bytes);
    auto &sib1 = Sib1Of(*pdu);
    auto &identity = IdentityOf(sib1);
    auto &plmn = *Items(identity.plmn_IdentityList).at(0);
    Need(plmn.mcc, "mcc");

    Sib1 result;
    result.plmn = asn::rrc::GetPlmnId(plmn);
    result.nci = asn::GetBitStringLong<36>(identity.cellIdentity);
    result.tac = asn::GetBitStringInt<24>(Need(identity.trackingAreaCode, "trackingAreaCode"));
    result.container = Get(sib1.lateNonCriticalExtension);

    // Canonical PER gives the signer and the verifier the same bytes.
    asn::Free(asn_DEF_OCTET_STRING, std::exchange(sib1.lateNonCriticalExtension, nullptr));
    result.body = Encode(UPER, pdu);
    return result;
}

Bytes EncodeSib1(const Bytes &body, const Bytes &container)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_BCCH_DL_SCH_Message), body);
    Set(Sib1Of(*pdu).lateNonCriticalExtension, container);
    return Encode(UPER, pdu);
}

Bytes RenameSib1(const Bytes &body, const Plmn &plmn)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_BCCH_DL_SCH_Message), body);
    auto *&first = IdentityOf(Sib1Of(*pdu)).plmn_IdentityList.list.array[0];
    asn::Free(asn_DEF_ASN_RRC_PLMN_Identity, std::exchange(first, asn::rrc::NewPlmnId(plmn)));
    return Encode(UPER, pdu);
}

} // namespace cellproof
