// SPDX-License-Identifier: AGPL-3.0-only

#include "paging.hpp"

#include <lib/cellproof/asn.hpp>

#include <asn/rrc/ASN_RRC_PCCH-Message.h>
#include <asn/rrc/ASN_RRC_Paging.h>
#include <asn/rrc/ASN_RRC_PagingRecord.h>
#include <asn/rrc/ASN_RRC_PagingRecordList.h>

namespace nr::gnb
{

using namespace cellproof;

Bytes EncodePaging(int64_t sTmsi)
{
    auto pdu = NEW_ASN(ASN_RRC_PCCH_Message);
    auto &paging = CHOOSE(CHOOSE(pdu->message, ASN_RRC_PCCH_MessageType, c1), ASN_RRC_PCCH_MessageType__c1, paging);
    auto &identity = Append(Make(paging.pagingRecordList)).ue_Identity;
    asn::SetBitStringLong<48>(sTmsi, Select(identity, ASN_RRC_PagingUE_Identity_PR_ng_5G_S_TMSI).ng_5G_S_TMSI);
    return Encode(UPER, pdu);
}

} // namespace nr::gnb
