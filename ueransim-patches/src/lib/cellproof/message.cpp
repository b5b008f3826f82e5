// SPDX-License-Identifier: AGPL-3.0-only

#include "message.hpp"

#include <chrono>
#include <cinttypes>

namespace cellproof
{

cellproof_cell CellOf(const Plmn &plmn, int64_t nci)
{
    int mnc = plmn.isLongMnc ? plmn.mnc / 10 : plmn.mnc;
    int third = plmn.isLongMnc ? plmn.mnc % 10 : 0xF;
    auto digits = [](int high, int low) { return static_cast<uint8_t>(high << 4 | low); };
    return {
        static_cast<uint64_t>(nci),
        ARFCN,
        PciOf(nci),
        {digits(plmn.mcc / 10 % 10, plmn.mcc / 100), digits(third, plmn.mcc % 10), digits(mnc % 10, mnc / 10)},
    };
}

std::string NciText(uint64_t nci)
{
    char text[24];
    snprintf(text, sizeof text, "0x%09" PRIx64, nci);
    return text;
}

int64_t Now()
{
    using namespace std::chrono;
    return duration_cast<milliseconds>(steady_clock::now().time_since_epoch()).count();
}

} // namespace cellproof
