// SPDX-License-Identifier: AGPL-3.0-only

// All that UERANSIM's gNB sees of Cellproof. The lines in diffs/gnb.diff call nothing else.
#pragma once

#include <gnb/types.hpp>
#include <lib/cellproof/console.hpp>
#include <utils/unique_buffer.hpp>

namespace YAML
{
class Node;
}

namespace nr::gnb
{

// Takes over the gNB's radio and user plane, and runs on the thread of its NGAP task.
class Extension
{
  public:
    virtual ~Extension() = default;

    virtual void start() = 0;
    // Sees each of that task's messages first. Returns true if UERANSIM is to skip it.
    virtual bool intercept(NtsMessage &message) = 0;

    // UERANSIM could not reach the AMF. This alone is called on the SCTP task's thread.
    virtual void onN2ConnectFailure()
    {
    }

    // UERANSIM is about to send this NGAP PDU.
    virtual void onN2Send(UniqueBuffer & /* pdu */)
    {
    }

    // UERANSIM found this NAS message in an NGAP PDU.
    virtual void onDownlinkNas(int /* ueId */, const OctetString & /* nas */)
    {
    }
};

// Reads the cellproof section, if there is one, into config.
void ReadCellproofSection(const YAML::Node &root, const std::string &file, GnbConfig &config);

// Returns null without that section. It ends the process with an error if the gNB cannot start.
Extension *NewExtension(TaskBase &base);

} // namespace nr::gnb
