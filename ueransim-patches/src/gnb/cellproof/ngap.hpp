// SPDX-License-Identifier: AGPL-3.0-only

// Small tools for UERANSIM's NGAP types.
#pragma once

#include <gnb/ngap/utils.hpp>
#include <lib/asn/ngap.hpp>
#include <lib/cellproof/asn.hpp>

#include <asn/ngap/ASN_NGAP_InitiatingMessage.h>
#include <asn/ngap/ASN_NGAP_NGAP-PDU.h>
#include <asn/ngap/ASN_NGAP_ProtocolIE-Field.h>
#include <asn/ngap/ASN_NGAP_SuccessfulOutcome.h>
#include <asn/ngap/ASN_NGAP_UnsuccessfulOutcome.h>

// Returns a PDU of the given message type, without IEs.
#define NEW_PDU(Type) asn::WrapUnique(asn::ngap::NewMessagePdu<ASN_NGAP_##Type>({}), asn_DEF_ASN_NGAP_NGAP_PDU)

// Adds an empty IE to a PDU, and returns its value.
#define ADD_IE_AS(pdu, Id, Type, criticality)                                                                          \
    nr::gnb::AddIe<ASN_NGAP_##Type##_t>(pdu, asn_DEF_ASN_NGAP_##Type, ASN_NGAP_ProtocolIE_ID_id_##Id,                  \
                                        ASN_NGAP_Criticality_##criticality)
#define ADD_IE(pdu, Type, criticality) ADD_IE_AS(pdu, Type, Type, criticality)

// Returns the value of a PDU's IE, or null.
#define FIND_IE(pdu, Type)                                                                                             \
    static_cast<ASN_NGAP_##Type##_t *>(                                                                                \
        asn::ngap::FindProtocolIeInPdu(pdu, asn_DEF_ASN_NGAP_##Type, ASN_NGAP_ProtocolIE_ID_id_##Type))
// The same for a mandatory IE.
#define NEED_IE(pdu, Type) cellproof::Need(FIND_IE(pdu, Type), #Type)

namespace nr::gnb
{

template <typename T>
T &AddIe(ASN_NGAP_NGAP_PDU &pdu, const asn_TYPE_descriptor_t &type, int id, int criticality)
{
    void *value = nullptr;
    if (!asn::ngap::AddProtocolIeIfUsable(pdu, type, id, criticality, [&value](void *place) { value = place; }))
        throw std::logic_error(std::string{"this NGAP message has no "} + type.name);
    return *static_cast<T *>(value);
}

inline void SetCause(ASN_NGAP_NGAP_PDU &pdu, NgapCause cause)
{
    ngap_utils::ToCauseAsn_Ref(cause, ADD_IE(pdu, Cause, ignore));
}

inline void GetKey(const ASN_NGAP_SecurityKey_t &key, cellproof::Message &event)
{
    if (key.size != event.key.size())
        throw std::runtime_error("security key of the wrong size");
    std::copy_n(key.buf, key.size, event.key.begin());
}

} // namespace nr::gnb
