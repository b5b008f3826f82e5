// SPDX-License-Identifier: AGPL-3.0-only

#include "asn.hpp"
#include "rrc.hpp"

#include <algorithm>

#include <asn/rrc/ASN_RRC_MeasQuantityResults.h>
#include <asn/rrc/ASN_RRC_MeasResultListNR.h>
#include <asn/rrc/ASN_RRC_MeasResultNR.h>
#include <asn/rrc/ASN_RRC_MeasResultServMO.h>
#include <asn/rrc/ASN_RRC_MeasurementReport-IEs.h>
#include <asn/rrc/ASN_RRC_MeasurementReport.h>
#include <asn/rrc/ASN_RRC_RRCReconfigurationComplete-IEs.h>
#include <asn/rrc/ASN_RRC_RRCReconfigurationComplete.h>
#include <asn/rrc/ASN_RRC_RRCSetupComplete-IEs.h>
#include <asn/rrc/ASN_RRC_RRCSetupComplete.h>
#include <asn/rrc/ASN_RRC_SecurityModeComplete-IEs.h>
#include <asn/rrc/ASN_RRC_SecurityModeComplete.h>
#include <asn/rrc/ASN_RRC_UL-DCCH-Message.h>
#include <asn/rrc/ASN_RRC_ULInformationTransfer-IEs.h>
#include <asn/rrc/ASN_RRC_ULInformationTransfer.h>

// Each message is an alternative of c1, whose IEs are the alternative of the same name in criticalExtensions.
#define BEGIN(c1, Name) CHOOSE(c1, ASN_RRC_UL_DCCH_MessageType__c1, Name)
#define BEGIN_IES(body, Type, Name) CHOOSE((body).criticalExtensions, ASN_RRC_##Type##__criticalExtensions, Name)
#define IES(c1, Type, Name)                                                                                            \
    Need(CHOSEN((c1).choice.Name->criticalExtensions, ASN_RRC_##Type##__criticalExtensions, Name), #Name)

namespace cellproof
{

// RSRP-Range counts from -156 dBm, and so ends at -29 dBm (TS 38.133, table 10.1.6.1-1).
static constexpr int RSRP_FLOOR = -156, RSRP_CEILING = -29;
static constexpr size_t MAX_CELL_REPORT = 8;

static void SetLevel(ASN_RRC_MeasResultNR &result, int dbm)
{
    Make(Make(result.measResult.cellResults.resultsSSB_Cell).rsrp) =
        std::clamp(dbm, RSRP_FLOOR, RSRP_CEILING) - RSRP_FLOOR;
}

static int GetLevel(const ASN_RRC_MeasResultNR &result)
{
    auto &quantities = Need(result.measResult.cellResults.resultsSSB_Cell, "resultsSSB-Cell");
    return static_cast<int>(Need(quantities.rsrp, "rsrp")) + RSRP_FLOOR;
}

static void SetResults(ASN_RRC_MeasResults &results, const Dcch &report)
{
    results.measId = 1;
    SetLevel(Append(results.measResultServingMOList).measResultServingCell, report.servingDbm);
    if (report.neighbours.empty())
        return;
    auto &list =
        CHOOSE(Make(results.measResultNeighCells), ASN_RRC_MeasResults__measResultNeighCells, measResultListNR);
    for (size_t i = 0; i < std::min(report.neighbours.size(), MAX_CELL_REPORT); i++)
    {
        auto &result = Append(list);
        Make(result.physCellId) = report.neighbours[i].pci;
        SetLevel(result, report.neighbours[i].dbm);
    }
}

static void GetResults(const ASN_RRC_MeasResults &results, Dcch &report)
{
    report.servingDbm = GetLevel(Items(results.measResultServingMOList).at(0)->measResultServingCell);
    if (!results.measResultNeighCells)
        return;
    if (auto *list = CHOSEN(*results.measResultNeighCells, ASN_RRC_MeasResults__measResultNeighCells, measResultListNR))
        for (auto *result : Items(*list))
            report.neighbours.push_back({uint16_t(Need(result->physCellId, "physCellId")), GetLevel(*result)});
}

Bytes EncodeUplink(const Dcch &message)
{
    auto pdu = NEW_ASN(ASN_RRC_UL_DCCH_Message);
    auto &c1 = CHOOSE(pdu->message, ASN_RRC_UL_DCCH_MessageType, c1);
    switch (message.kind)
    {
    case CELLPROOF_RRC_SETUP_COMPLETE: {
        auto &body = BEGIN(c1, rrcSetupComplete);
        body.rrc_TransactionIdentifier = message.transaction;
        auto &ies = BEGIN_IES(body, RRCSetupComplete, rrcSetupComplete);
        ies.selectedPLMN_Identity = 1;
        Set(ies.dedicatedNAS_Message, message.nas);
        Set(ies.lateNonCriticalExtension, message.container);
        if (message.sTmsi)
        {
            auto &identity = Make(ies.ng_5G_S_TMSI_Value);
            identity.present = ASN_RRC_RRCSetupComplete_IEs__ng_5G_S_TMSI_Value_PR_ng_5G_S_TMSI;
            asn::SetBitStringLong<48>(*message.sTmsi, identity.choice.ng_5G_S_TMSI);
        }
        break;
    }
    case CELLPROOF_RRC_INFORMATION: {
        auto &body = BEGIN(c1, ulInformationTransfer);
        auto &ies = BEGIN_IES(body, ULInformationTransfer, ulInformationTransfer);
        Set(ies.dedicatedNAS_Message, message.nas);
        Set(ies.lateNonCriticalExtension, message.container);
        break;
    }
    case CELLPROOF_RRC_SECURITY_MODE_COMPLETE: {
        auto &body = BEGIN(c1, securityModeComplete);
        body.rrc_TransactionIdentifier = message.transaction;
        Set(BEGIN_IES(body, SecurityModeComplete, securityModeComplete).lateNonCriticalExtension, message.container);
        break;
    }
    case CELLPROOF_RRC_MEASUREMENT_REPORT: {
        auto &body = BEGIN(c1, measurementReport);
        auto &ies = BEGIN_IES(body, MeasurementReport, measurementReport);
        SetResults(ies.measResults, message);
        Set(ies.lateNonCriticalExtension, message.container);
        break;
    }
    case CELLPROOF_RRC_RECONFIGURATION_COMPLETE: {
        auto &body = BEGIN(c1, rrcReconfigurationComplete);
        body.rrc_TransactionIdentifier = message.transaction;
        auto &ies = BEGIN_IES(body, RRCReconfigurationComplete, rrcReconfigurationComplete);
        Set(ies.lateNonCriticalExtension, message.container);
        break;
    }
    }
    return Encode(UPER, pdu);
}

Dcch DecodeUplink(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_UL_DCCH_Message), bytes);
    auto &c1 = Need(CHOSEN(pdu->message, ASN_RRC_UL_DCCH_MessageType, c1), "c1");
    Dcch message;
    switch (c1.present)
    {
    case ASN_RRC_UL_DCCH_MessageType__c1_PR_rrcSetupComplete: {
        auto &ies = IES(c1, RRCSetupComplete, rrcSetupComplete);
        message.kind = CELLPROOF_RRC_SETUP_COMPLETE;
        message.nas = Get(ies.dedicatedNAS_Message);
        message.container = Get(ies.lateNonCriticalExtension);
        // UERANSIM's UEs, stock or not, give the whole 5G-S-TMSI here.
        auto *identity = ies.ng_5G_S_TMSI_Value;
        if (identity && identity->present == ASN_RRC_RRCSetupComplete_IEs__ng_5G_S_TMSI_Value_PR_ng_5G_S_TMSI)
            message.sTmsi = asn::GetBitStringLong<48>(identity->choice.ng_5G_S_TMSI);
        break;
    }
    case ASN_RRC_UL_DCCH_MessageType__c1_PR_ulInformationTransfer: {
        auto &ies = IES(c1, ULInformationTransfer, ulInformationTransfer);
        message.kind = CELLPROOF_RRC_INFORMATION;
        message.nas = Get(ies.dedicatedNAS_Message);
        message.container = Get(ies.lateNonCriticalExtension);
        break;
    }
    case ASN_RRC_UL_DCCH_MessageType__c1_PR_securityModeComplete:
        message.kind = CELLPROOF_RRC_SECURITY_MODE_COMPLETE;
        message.container = Get(IES(c1, SecurityModeComplete, securityModeComplete).lateNonCriticalExtension);
        break;
    case ASN_RRC_UL_DCCH_MessageType__c1_PR_measurementReport: {
        auto &ies = IES(c1, MeasurementReport, measurementReport);
        message.kind = CELLPROOF_RRC_MEASUREMENT_REPORT;
        message.container = Get(ies.lateNonCriticalExtension);
        GetResults(ies.measResults, message);
        break;
    }
    case ASN_RRC_UL_DCCH_MessageType__c1_PR_rrcReconfigurationComplete:
        message.kind = CELLPROOF_RRC_RECONFIGURATION_COMPLETE;
        message.container =
            Get(IES(c1, RRCReconfigurationComplete, rrcReconfigurationComplete).lateNonCriticalExtension);
        break;
    default:
        throw std::runtime_error("unsupported UL-DCCH message");
    }
    return message;
}

} // namespace cellproof
