// SPDX-License-Identifier: AGPL-3.0-only

#include "asn.hpp"
#include "rrc.hpp"

#include <asn/rrc/ASN_RRC_CellGroupConfig.h>
#include <asn/rrc/ASN_RRC_DL-DCCH-Message.h>
#include <asn/rrc/ASN_RRC_DLInformationTransfer-IEs.h>
#include <asn/rrc/ASN_RRC_DLInformationTransfer.h>
#include <asn/rrc/ASN_RRC_DownlinkConfigCommon.h>
#include <asn/rrc/ASN_RRC_FrequencyInfoDL.h>
#include <asn/rrc/ASN_RRC_HandoverCommand-IEs.h>
#include <asn/rrc/ASN_RRC_HandoverCommand.h>
#include <asn/rrc/ASN_RRC_HandoverPreparationInformation-IEs.h>
#include <asn/rrc/ASN_RRC_HandoverPreparationInformation.h>
#include <asn/rrc/ASN_RRC_MasterKeyUpdate.h>
#include <asn/rrc/ASN_RRC_RRCReconfiguration-IEs.h>
#include <asn/rrc/ASN_RRC_RRCReconfiguration-v1530-IEs.h>
#include <asn/rrc/ASN_RRC_RRCReconfiguration.h>
#include <asn/rrc/ASN_RRC_RRCRelease-IEs.h>
#include <asn/rrc/ASN_RRC_RRCRelease.h>
#include <asn/rrc/ASN_RRC_ReconfigurationWithSync.h>
#include <asn/rrc/ASN_RRC_SCS-SpecificCarrier.h>
#include <asn/rrc/ASN_RRC_SecurityModeCommand-IEs.h>
#include <asn/rrc/ASN_RRC_SecurityModeCommand.h>
#include <asn/rrc/ASN_RRC_ServingCellConfigCommon.h>
#include <asn/rrc/ASN_RRC_SpCellConfig.h>

// Each message is an alternative of c1, whose IEs are the alternative of the same name in criticalExtensions.
#define BEGIN(c1, Name) CHOOSE(c1, ASN_RRC_DL_DCCH_MessageType__c1, Name)
#define BEGIN_IES(body, Type, Name) CHOOSE((body).criticalExtensions, ASN_RRC_##Type##__criticalExtensions, Name)
#define IES(body, Type, Name) Need(CHOSEN((body).criticalExtensions, ASN_RRC_##Type##__criticalExtensions, Name), #Name)

namespace cellproof
{

// The target cell and the UE's identity there (TS 38.331, 5.3.5.5.2).
static Bytes EncodeCellGroup(const Dcch &command)
{
    auto group = NEW_ASN(ASN_RRC_CellGroupConfig);
    auto &sync = Make(Make(group->spCellConfig).reconfigurationWithSync);
    sync.newUE_Identity = command.rnti;
    sync.t304 = ASN_RRC_ReconfigurationWithSync__t304_ms1000;

    auto &cell = Make(sync.spCellConfigCommon);
    Make(cell.physCellId) = command.pci;

    auto &frequency = Make(Make(cell.downlinkConfigCommon).frequencyInfoDL);
    Make(frequency.absoluteFrequencySSB) = command.arfcn;
    frequency.absoluteFrequencyPointA = command.arfcn;
    Append(frequency.frequencyBandList) = BAND;
    auto &carrier = Append(frequency.scs_SpecificCarrierList);
    carrier.subcarrierSpacing = ASN_RRC_SubcarrierSpacing_kHz30;
    carrier.carrierBandwidth = 51; // resource blocks: 20 MHz
    return Encode(UPER, group);
}

static void DecodeCellGroup(const Bytes &bytes, Dcch &command)
{
    auto group = Decode(UPER, NEW_ASN(ASN_RRC_CellGroupConfig), bytes);
    auto &sync = Need(Need(group->spCellConfig, "spCellConfig").reconfigurationWithSync, "reconfigurationWithSync");
    auto &cell = Need(sync.spCellConfigCommon, "spCellConfigCommon");
    auto &frequency = Need(Need(cell.downlinkConfigCommon, "downlinkConfigCommon").frequencyInfoDL, "frequencyInfoDL");
    command.rnti = static_cast<uint16_t>(sync.newUE_Identity);
    command.pci = static_cast<uint16_t>(Need(cell.physCellId, "physCellId"));
    command.arfcn = static_cast<uint32_t>(Need(frequency.absoluteFrequencySSB, "absoluteFrequencySSB"));
}

static void SetReconfiguration(ASN_RRC_RRCReconfiguration &body, const Dcch &command)
{
    body.rrc_TransactionIdentifier = command.transaction;
    auto &ies = BEGIN_IES(body, RRCReconfiguration, rrcReconfiguration);
    Set(ies.lateNonCriticalExtension, command.container);
    auto &extension = Make(ies.nonCriticalExtension);
    Set(extension.masterCellGroup, EncodeCellGroup(command));
    Make(extension.masterKeyUpdate).nextHopChainingCount = command.ncc;
}

static Dcch GetReconfiguration(const ASN_RRC_RRCReconfiguration &body)
{
    auto &ies = IES(body, RRCReconfiguration, rrcReconfiguration);
    auto &extension = Need(ies.nonCriticalExtension, "RRCReconfiguration-v1530-IEs");
    Dcch command;
    command.kind = CELLPROOF_RRC_RECONFIGURATION;
    command.transaction = body.rrc_TransactionIdentifier;
    command.container = Get(ies.lateNonCriticalExtension);
    command.ncc = static_cast<uint8_t>(Need(extension.masterKeyUpdate, "masterKeyUpdate").nextHopChainingCount);
    DecodeCellGroup(Get(extension.masterCellGroup), command);
    return command;
}

Bytes EncodeDownlink(const Dcch &message)
{
    auto pdu = NEW_ASN(ASN_RRC_DL_DCCH_Message);
    auto &c1 = CHOOSE(pdu->message, ASN_RRC_DL_DCCH_MessageType, c1);
    switch (message.kind)
    {
    case CELLPROOF_RRC_INFORMATION: {
        auto &body = BEGIN(c1, dlInformationTransfer);
        auto &ies = BEGIN_IES(body, DLInformationTransfer, dlInformationTransfer);
        Set(ies.dedicatedNAS_Message, message.nas);
        Set(ies.lateNonCriticalExtension, message.container);
        break;
    }
    case CELLPROOF_RRC_SECURITY_MODE_COMMAND: {
        auto &body = BEGIN(c1, securityModeCommand);
        auto &ies = BEGIN_IES(body, SecurityModeCommand, securityModeCommand);
        auto &algorithms = ies.securityConfigSMC.securityAlgorithmConfig;
        algorithms.cipheringAlgorithm = ASN_RRC_CipheringAlgorithm_nea2;
        Make(algorithms.integrityProtAlgorithm) = ASN_RRC_IntegrityProtAlgorithm_nia2;
        Set(ies.lateNonCriticalExtension, message.container);
        break;
    }
    case CELLPROOF_RRC_RECONFIGURATION:
        SetReconfiguration(BEGIN(c1, rrcReconfiguration), message);
        break;
    case CELLPROOF_RRC_RELEASE: {
        auto &body = BEGIN(c1, rrcRelease);
        Set(BEGIN_IES(body, RRCRelease, rrcRelease).lateNonCriticalExtension, message.container);
        break;
    }
    }
    return Encode(UPER, pdu);
}

Dcch DecodeDownlink(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_DL_DCCH_Message), bytes);
    auto &c1 = Need(CHOSEN(pdu->message, ASN_RRC_DL_DCCH_MessageType, c1), "c1");
    Dcch message;
    switch (c1.present)
    {
    case ASN_RRC_DL_DCCH_MessageType__c1_PR_dlInformationTransfer: {
        auto &ies = IES(*c1.choice.dlInformationTransfer, DLInformationTransfer, dlInformationTransfer);
        message.kind = CELLPROOF_RRC_INFORMATION;
        message.nas = Get(ies.dedicatedNAS_Message);
        message.container = Get(ies.lateNonCriticalExtension);
        return message;
    }
    case ASN_RRC_DL_DCCH_MessageType__c1_PR_securityModeCommand: {
        auto &ies = IES(*c1.choice.securityModeCommand, SecurityModeCommand, securityModeCommand);
        auto &algorithms = ies.securityConfigSMC.securityAlgorithmConfig;
        if (algorithms.cipheringAlgorithm != ASN_RRC_CipheringAlgorithm_nea2 ||
            Need(algorithms.integrityProtAlgorithm, "integrityProtAlgorithm") != ASN_RRC_IntegrityProtAlgorithm_nia2)
            throw std::runtime_error("SecurityModeCommand for other algorithms than NEA2 and NIA2");
        message.kind = CELLPROOF_RRC_SECURITY_MODE_COMMAND;
        message.transaction = c1.choice.securityModeCommand->rrc_TransactionIdentifier;
        message.container = Get(ies.lateNonCriticalExtension);
        return message;
    }
    case ASN_RRC_DL_DCCH_MessageType__c1_PR_rrcReconfiguration:
        return GetReconfiguration(*c1.choice.rrcReconfiguration);
    case ASN_RRC_DL_DCCH_MessageType__c1_PR_rrcRelease:
        message.kind = CELLPROOF_RRC_RELEASE;
        message.container = Get(IES(*c1.choice.rrcRelease, RRCRelease, rrcRelease).lateNonCriticalExtension);
        return message;
    default:
        throw std::runtime_error("unsupported DL-DCCH message");
    }
}

Bytes EncodeHandoverPreparation()
{
    // A simulated UE has no radio capabilities to pass on.
    auto pdu = NEW_ASN(ASN_RRC_HandoverPreparationInformation);
    auto &c1 = BEGIN_IES(*pdu, HandoverPreparationInformation, c1);
    CHOOSE(c1, ASN_RRC_HandoverPreparationInformation__criticalExtensions__c1, handoverPreparationInformation);
    return Encode(UPER, pdu);
}

Bytes EncodeHandoverCommand(const Dcch &reconfiguration)
{
    auto inner = NEW_ASN(ASN_RRC_RRCReconfiguration);
    SetReconfiguration(*inner, reconfiguration);

    auto pdu = NEW_ASN(ASN_RRC_HandoverCommand);
    auto &c1 = BEGIN_IES(*pdu, HandoverCommand, c1);
    auto &ies = CHOOSE(c1, ASN_RRC_HandoverCommand__criticalExtensions__c1, handoverCommand);
    Set(ies.handoverCommandMessage, Encode(UPER, inner));
    return Encode(UPER, pdu);
}

Dcch DecodeHandoverCommand(const Bytes &bytes)
{
    auto pdu = Decode(UPER, NEW_ASN(ASN_RRC_HandoverCommand), bytes);
    auto &c1 = IES(*pdu, HandoverCommand, c1);
    auto &ies = Need(CHOSEN(c1, ASN_RRC_HandoverCommand__criticalExtensions__c1, handoverCommand), "handoverCommand");
    return GetReconfiguration(*Decode(UPER, NEW_ASN(ASN_RRC_RRCReconfiguration), Get(ies.handoverCommandMessage)));
}

} // namespace cellproof
