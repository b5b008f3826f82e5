// SPDX-License-Identifier: AGPL-3.0-only

#include "warning.hpp"
#include "asn.hpp"

#include <algorithm>

#include <asn/rrc/ASN_RRC_BCCH-DL-SCH-Message.h>
#include <asn/rrc/ASN_RRC_SIB8.h>
#include <asn/rrc/ASN_RRC_SystemInformation-IEs.h>
#include <asn/rrc/ASN_RRC_SystemInformation.h>

namespace cellproof
{

// The content is a count of pages, one page, and how much of that is used (TS 23.041, 9.4.2.2.5).
static constexpr size_t PAGE_OCTETS = 82;
static constexpr int MONTHLY_TEST = 4380;       // TS 23.041, 9.4.1.2.2
static constexpr uint8_t EIGHT_BIT_DATA = 0x44; // TS 23.038, 5

static bool IsUnprintable(char c)
{
    return c < ' ' || c > '~';
}

static Bytes ToContent(const std::string &text)
{
    Bytes content(1 + PAGE_OCTETS + 1);
    content.front() = 1;
    std::copy(text.begin(), text.end(), content.begin() + 1);
    content.back() = static_cast<uint8_t>(text.size());
    return content;
}

static std::string ToText(const Bytes &content)
{
    if (content.size() != 1 + PAGE_OCTETS + 1 || content.back() > PAGE_OCTETS)
        throw std::runtime_error("a warning that is not one page");
    std::string text(content.begin() + 1, content.begin() + 1 + content.back());
    std::replace_if(text.begin(), text.end(), IsUnprintable, '?');
    return text;
}

Bytes ReadWarning(Section &section)
{
    if (!section.has("warning"))
        return {};
    std::string text = section.text("warning");
    if (text.empty() || text.size() > PAGE_OCTETS || std::any_of(text.begin(), text.end(), IsUnprintable))
        section.fail("warning", "must be 1 to " + std::to_string(PAGE_OCTETS) + " printable ASCII characters");

    auto pdu = NEW_ASN(ASN_RRC_BCCH_DL_SCH_Message);
    auto &c1 = CHOOSE(pdu->message, ASN_RRC_BCCH_DL_SCH_MessageType, c1);
    auto &message = CHOOSE(c1, ASN_RRC_BCCH_DL_SCH_MessageType__c1, systemInformation);
    auto &ies = CHOOSE(message.criticalExtensions, ASN_RRC_SystemInformation__criticalExtensions, systemInformation);
    auto &sib8 = CHOOSE(Append(ies.sib_TypeAndInfo), ASN_RRC_SystemInformation_IEs__sib_TypeAndInfo__Member, sib8);
    asn::SetBitStringInt<16>(MONTHLY_TEST, sib8.messageIdentifier);
    asn::SetBitStringInt<16>(0, sib8.serialNumber);
    sib8.warningMessageSegmentType = ASN_RRC_SIB8__warningMessageSegmentType_lastSegment;
    Set(sib8.warningMessageSegment, ToContent(text));
    Set(sib8.dataCodingScheme, {EIGHT_BIT_DATA});
    return Encode(UPER, pdu);
}

// Returns null for a SIB1.
static ASN_RRC_SystemInformation_IEs *IesOf(const ASN_RRC_BCCH_DL_SCH_Message &pdu)
{
    auto &c1 = Need(CHOSEN(pdu.message, ASN_RRC_BCCH_DL_SCH_MessageType, c1), "c1");
    auto *message = CHOSEN(c1, ASN_RRC_BCCH_DL_SCH_MessageType__c1, systemInformation);
    if (!message)
        return nullptr;
    return &Need(CHOSEN(message->criticalExtensions, ASN_RRC_SystemInformation__criticalExtensions, systemInformation),
                 "systemInformation");
}

Bytes EncodeWarning(const Bytes &body, const Bytes &container)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_BCCH_DL_SCH_Message), body);
    Set(Need(IesOf(*pdu), "systemInformation").lateNonCriticalExtension, container);
    return Encode(UPER, pdu);
}

std::optional<Warning> DecodeWarning(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_BCCH_DL_SCH_Message), bytes);
    auto *ies = IesOf(*pdu);
    if (!ies)
        return {};
    auto &first = *Items(ies->sib_TypeAndInfo).at(0);
    auto &sib8 = Need(CHOSEN(first, ASN_RRC_SystemInformation_IEs__sib_TypeAndInfo__Member, sib8), "SIB8");

    Warning warning;
    warning.text = ToText(Get(sib8.warningMessageSegment));
    warning.container = Get(ies->lateNonCriticalExtension);
    asn::Free(asn_DEF_OCTET_STRING, std::exchange(ies->lateNonCriticalExtension, nullptr));
    warning.body = Encode(UPER, pdu);
    return warning;
}

} // namespace cellproof
