// SPDX-License-Identifier: AGPL-3.0-only

// All that UERANSIM's UE sees of Cellproof. The lines in diffs/ue.diff call nothing else.
#pragma once

#include <lib/cellproof/console.hpp>
#include <ue/types.hpp>

namespace YAML
{
class Node;
}

namespace nr::ue
{

// Takes over the UE's radio and its connected mode.
class Extension
{
  public:
    virtual ~Extension() = default;

    virtual void start() = 0;

    // Each sees its task's messages first, on that task's thread, and returns true if UERANSIM is to skip one.
    virtual bool interceptRrc(NtsMessage &message) = 0;
    virtual bool interceptNas(NtsMessage &message) = 0;

    // The rest is called on the NAS task's thread.

    // NAS has accepted a Security Mode Command, and is about to answer.
    virtual void onNasKeys(const OctetString &kAmf) = 0;
    // Returns what the USIM is to be given for the network's RAND.
    virtual OctetString usimChallenge(const OctetString &rand) = 0;
    // Whether the UE may select this network although it is not its home.
    [[nodiscard]] virtual bool mayRoamIn(const Plmn &plmn) const = 0;
};

// Reads the cellproof section, if there is one, into config.
void ReadCellproofSection(const YAML::Node &root, const std::string &file, UeConfig &config);

// Returns null without that section. It ends the process with an error if the UE cannot start.
Extension *NewExtension(TaskBase &base);

} // namespace nr::ue
