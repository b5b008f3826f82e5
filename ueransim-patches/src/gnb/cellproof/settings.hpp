// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <lib/cellproof/section.hpp>

namespace nr::gnb
{

struct Neighbour
{
    int64_t nci;
    int idLength;
    int tac;
    bool hasXn;

    [[nodiscard]] uint32_t gnbId() const
    {
        return static_cast<uint32_t>(nci >> (36 - idLength));
    }
};

// Ways for a real gNB to misbehave, so that tests can show what the defences are worth.
struct Misconduct
{
    // What becomes of the container in its handover commands.
    enum class Command
    {
        KEEP,
        STRIP,
        DENY, // it names no defence, as if the target had none
    };

    Command handoverCommand{};
    std::string keyLog;
    bool stripContainers{};
    bool alterCapabilities{};
    int refuseHandovers{};
    std::optional<Plmn> broadcastPlmn;
};

struct RogueSettings
{
    enum class Beacon
    {
        FORGE, // its own SIB1, under the victim's signature if it hears one
        RELAY, // the victim's, as it comes
        STALE, // the first that it heard of the victim, for ever
    };

    Beacon beacon{};
    std::string victim;
    int64_t delayMs{};
    int rejectCause{};
    cellproof::Bytes warning;
    std::vector<cellproof::Bytes> nasToUe, replayToUe, replayToVictim;
};

// The gNB's cellproof section.
struct Settings : cellproof::CommonSettings
{
    std::vector<Neighbour> neighbours;
    int hysteresis{};
    int64_t timeToTriggerMs{};
    bool forwards{};
    int64_t inactivityMs{};
    cellproof::Bytes warning;
    Misconduct test;
    std::optional<RogueSettings> rogue;
};

} // namespace nr::gnb
