// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "descriptor.hpp"
#include "message.hpp"

#include <functional>
#include <map>

#include <lib/rrc/rrc.hpp>
#include <utils/network.hpp>

namespace cellproof
{

// What a frame of UERANSIM's radio link simulation (RLS) carries.
enum class Channel
{
    HEARTBEAT,
    HEARTBEAT_ACK,
    MIB,
    SYSTEM_INFORMATION, // SIB1, or a warning
    PAGING,
    DL_CCCH,
    UL_CCCH,
    DL_DCCH,
    UL_DCCH,
    USER,
    // Two stand-ins for MAC and RLC, which stock peers ignore.
    RANDOM_ACCESS, // a UE arrives by handover; the data is its C-RNTI
    NO_CONTEXT,    // the gNB does not know the sender
};

// The channel of a PDU from UERANSIM's RRC task.
Channel ChannelOf(::rrc::RrcChannel channel);

struct Frame
{
    Channel channel;
    Bytes data;
    uint8_t bearer{};
    Vector3 position; // of a heartbeat's sender
    int dbm{};        // at which an acknowledged heartbeat was heard

    // Of a received frame: its transmitter's RLS identifier, where to answer, and when the kernel took it.
    uint64_t sender{};
    InetAddress address;
    int64_t arrived{};

    explicit Frame(Channel channel, Bytes data = {}, uint8_t bearer = CELLPROOF_SIGNALLING)
        : channel{channel}, data{std::move(data)}, bearer{bearer}
    {
    }
};

// One transceiver on the simulated radio. It speaks UERANSIM's own frames, and never blocks.
class Radio
{
  public:
    // A gNB's, on its link address.
    explicit Radio(const std::string &linkIp);
    // A UE's, which can reach these gNBs.
    explicit Radio(const std::vector<InetAddress> &cells);

    // One for each IP version in use, to wait on.
    [[nodiscard]] std::vector<int> sockets() const;

    // Passes on what has arrived, oldest first. Under a flood it stops after some thousands.
    void receive(const std::function<void(Frame)> &hear) const;
    void send(const InetAddress &to, const Frame &frame) const;
    // Appears as a new transmitter from now on.
    void renewIdentity();

  private:
    int open(int family);

    std::map<int, Descriptor> m_socketOfFamily;
    uint64_t m_identity{};
};

} // namespace cellproof
