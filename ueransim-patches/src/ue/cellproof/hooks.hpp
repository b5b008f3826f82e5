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

// Takes over the UE's radio, its connected mode and its user plane.
class Extension
{
  public:
    virtual ~Extension() = default;

    virtual void start() = 0;

    // The RRC task's whole loop: it waits for something to do, and does it.
    virtual void turn() = 0;
    // Keeps other threads off that task's state, while a command has paused it and reads that.
    virtual std::unique_lock<std::mutex> pause() = 0;

    // The application task lends a session's TUN device, and takes it back before closing it.
    virtual void addDevice(int psi, int descriptor) = 0;
    virtual void removeDevice(int psi) = 0;

    // The rest is called on the NAS task's thread.

    // Sees that task's messages first, and returns true if UERANSIM is to skip one.
    virtual bool interceptNas(NtsMessage &message) = 0;
    // NAS is about to send a mobility or periodic Registration Request, or a Service Request.
    virtual void amend(nas::RegistrationRequest &request) = 0;
    virtual void amend(nas::ServiceRequest &request) = 0;
    // The network has accepted one of those.
    virtual void onAccept(const std::optional<nas::IEPduSessionStatus> &known,
                          const std::optional<nas::IEPduSessionReactivationResult> &failed) = 0;
    // The access check has kept a session's request from going out. A command's thread may call this too.
    virtual void onUnsent(int psi) = 0;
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
