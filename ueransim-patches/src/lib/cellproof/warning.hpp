// SPDX-License-Identifier: AGPL-3.0-only

// A public warning: SIB8 in a SystemInformation message (TS 38.331, 6.3.1). A UE shows it without asking the
// core, so only its signature stands between a fake base station and the user.
#pragma once

#include "section.hpp"

namespace cellproof
{

struct Warning
{
    Bytes body; // the message without its container, which is what is signed
    Bytes container;
    std::string text; // printable ASCII, whatever was sent
};

// Returns the body for the section's key `warning`, or nothing without that key.
Bytes ReadWarning(Section &section);
Bytes EncodeWarning(const Bytes &body, const Bytes &container);
// Returns nothing for a SIB1, which shares the channel, and throws std::runtime_error at anything else.
std::optional<Warning> DecodeWarning(const Bytes &pdu);

} // namespace cellproof
