// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "cellproof.h"

#include <array>
#include <string>
#include <vector>

#include <utils/common_types.hpp>
#include <utils/octet_string.hpp>

namespace cellproof
{

using Bytes = std::vector<uint8_t>;

inline Bytes ToBytes(const OctetString &octets)
{
    return {octets.data(), octets.data() + octets.length()};
}

inline OctetString ToOctets(Bytes bytes)
{
    return OctetString{std::move(bytes)};
}

// A cellproof_message that owns its bytes.
struct Message
{
    uint32_t kind;
    uint32_t ue;
    int32_t power{};
    uint64_t peer{};
    cellproof_cell cell{};
    uint8_t bearer{};
    uint8_t ncc{};
    std::array<uint8_t, 32> key{};
    Bytes data, container;
    std::string name, text;

    explicit Message(uint32_t kind, uint32_t ue = 0) : kind{kind}, ue{ue}
    {
    }
};

// The simulated radio has no physical layer, yet K_gNB* is bound to one (TS 33.501, A.11).
// So all cells share one carrier in band n78, and a cell's PCI follows from its identity.
constexpr uint32_t ARFCN = 632628;
constexpr long BAND = 78;

inline uint16_t PciOf(int64_t nci)
{
    return static_cast<uint16_t>(nci % 1008);
}

cellproof_cell CellOf(const Plmn &plmn, int64_t nci);

// An NCI as UERANSIM's configuration writes it.
std::string NciText(uint64_t nci);

// Milliseconds on a clock that never jumps.
int64_t Now();

} // namespace cellproof
