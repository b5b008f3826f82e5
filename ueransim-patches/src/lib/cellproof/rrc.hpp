// SPDX-License-Identifier: AGPL-3.0-only

// The RRC messages (TS 38.331, 6.2.2) that Cellproof uses, between UERANSIM's ASN.1 types and plain structs.
// A decoder throws std::runtime_error at a message that is malformed or of another type.
#pragma once

#include "message.hpp"

#include <optional>

namespace cellproof
{

struct Level
{
    uint16_t pci;
    int dbm;
};

// A message on the dedicated control channel.
struct Dcch
{
    uint32_t kind{}; // CELLPROOF_RRC_*
    long transaction{};
    Bytes nas;
    Bytes container; // lateNonCriticalExtension

    // RRCSetupComplete
    std::optional<int64_t> sTmsi;

    // MeasurementReport
    int servingDbm{};
    std::vector<Level> neighbours;

    // RRCReconfiguration with sync
    uint16_t pci{};
    uint32_t arfcn{};
    uint16_t rnti{};
    uint8_t ncc{};
};

Bytes EncodeUplink(const Dcch &message);
Dcch DecodeUplink(const Bytes &pdu);
Bytes EncodeDownlink(const Dcch &message);
Dcch DecodeDownlink(const Bytes &pdu);

// The messages between a handover's source and target (11.2.2).
Bytes EncodeHandoverPreparation();
Bytes EncodeHandoverCommand(const Dcch &reconfiguration);
Dcch DecodeHandoverCommand(const Bytes &pdu);

// Returns the establishment cause of an RRCSetupRequest.
long DecodeSetupRequest(const Bytes &pdu);
Bytes EncodeSetup();
// Returns the transaction of an RRCSetup, or nothing for an RRCReject.
std::optional<long> DecodeSetupOrReject(const Bytes &pdu);
// Whether a Paging message names any UE.
bool HasPagingRecords(const Bytes &pdu);

struct Sib1
{
    Bytes body; // the message without its container, which is what is signed
    Bytes container;
    Plmn plmn;
    int64_t nci{};
    int tac{};
};

Sib1 DecodeSib1(const Bytes &pdu);
Bytes EncodeSib1(const Bytes &body, const Bytes &container);
// Returns the same SIB1 in the name of another network.
Bytes RenameSib1(const Bytes &body, const Plmn &plmn);

} // namespace cellproof
