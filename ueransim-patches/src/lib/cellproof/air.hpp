// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "mailbox.hpp"
#include "message.hpp"

#include <lib/rrc/rrc.hpp>
#include <lib/udp/server.hpp>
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

    // Of a received frame: its transmitter's RLS identifier, and where to answer.
    uint64_t sender{};
    InetAddress address;

    explicit Frame(Channel channel, Bytes data = {}, uint8_t bearer = CELLPROOF_SIGNALLING)
        : channel{channel}, data{std::move(data)}, bearer{bearer}
    {
    }
};

// One transceiver on the simulated radio, and its node's clock. It speaks UERANSIM's own frames, but
// hands everything to one thread, because PDCP COUNTs must reach the air in the order they were used.
class Air : public NtsTask
{
  public:
    struct Listener
    {
        virtual ~Listener() = default;
        virtual void onFrame(const Frame &frame) = 0;
        virtual void onTick() = 0;
    };

    // A gNB binds to its link address. A UE passes none.
    Air(Mailbox &mailbox, Listener &listener, const std::string &linkIp = {});
    ~Air() override;

    void send(const InetAddress &to, const Frame &frame) const;
    // Appears as a new transmitter from now on.
    void renewIdentity();

  private:
    void onStart() override;
    void onLoop() override;
    void onQuit() override;

    Mailbox &m_mailbox;
    Listener &m_listener;
    std::unique_ptr<udp::UdpServer> m_socket;
    uint64_t m_identity{};
    int64_t m_nextTick{};
};

} // namespace cellproof
