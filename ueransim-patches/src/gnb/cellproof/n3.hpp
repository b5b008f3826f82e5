// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <deque>
#include <mutex>
#include <unordered_map>

#include <gnb/gtp/proto.hpp>
#include <gnb/gtp/utils.hpp>
#include <lib/cellproof/air.hpp>
#include <lib/cellproof/descriptor.hpp>

namespace nr::gnb
{

// GTP-U (TS 29.281), to the UPF and between gNBs. It stands in for UERANSIM's GTP task, which knows no end
// marker, queues without bound, and is two more threads for each packet to cross. Its own thread only listens;
// everything else runs on the mailbox's, where packets wait behind all signalling.
class N3 : public NtsTask
{
  public:
    using Message = cellproof::Message;
    using Bytes = cellproof::Bytes;

    // Where a session's uplink goes.
    struct Uplink
    {
        GtpTunnel tunnel;
        int qfi;
        AggregateMaximumBitRate rate;
    };

    N3(const GnbConfig &config, cellproof::Mailbox &mailbox, cellproof::Air &air,
       std::function<void(const Message &)> raise);
    ~N3() override;

    // This gNB's end of every tunnel, as others reach it.
    [[nodiscard]] OctetString address() const;

    void limit(uint32_t ue, const AggregateMaximumBitRate &rate);
    // Returns the session's downlink TEID. A session that is open keeps it, and only moves its uplink.
    uint32_t open(uint32_t ue, uint8_t bearer, const Uplink &uplink);
    // Returns the TEID on which an open session takes forwarded packets.
    uint32_t openForwarded(uint32_t ue, uint8_t bearer);
    void close(uint32_t ue, uint8_t bearer);

    // Carries out CELLPROOF_DELIVER of a user packet, and the actions of forwarding.
    void perform(const Message &action);

    // How many packets came faster than the gNB could take them.
    [[nodiscard]] uint64_t droppedPackets() const
    {
        return m_dropped;
    }

    // The event that gives libcellproof a forwarding tunnel.
    static Message TunnelEvent(uint32_t ue, uint8_t bearer, const GtpTunnel &tunnel);

  private:
    struct Remote
    {
        InetAddress address;
        uint32_t teid;
    };

    struct Bearer
    {
        Remote uplink;
        int qfi;
        uint32_t downlinkTeid, forwardedTeid;
        std::optional<Remote> forwardTo;
    };

    // A packet or an end marker that waits its turn.
    struct Arrival
    {
        uint32_t teid;
        bool isEndMarker;
        Bytes packet;
    };

    void onStart() override;
    void onLoop() override;
    void onQuit() override;
    void onDatagram(const uint8_t *datagram, size_t size, const InetAddress &from);
    void enqueue(Arrival arrival);
    void workOff();
    void onTunnel(Arrival &arrival);

    uint32_t newTeid(uint64_t session);
    void sendPacket(const Remote &to, const Bytes &packet, std::unique_ptr<gtp::PduSessionInformation> flow) const;
    void send(const InetAddress &to, const gtp::GtpMessage &message) const;

    const GnbConfig &m_config;
    cellproof::Mailbox &m_mailbox;
    cellproof::Air &m_air;
    std::function<void(const Message &)> m_raise;
    const cellproof::Descriptor m_socket;

    // The listening thread's.
    Bytes m_datagrams;

    // Both threads'. A job that works the backlog off is in the mailbox while m_scheduled is set.
    std::mutex m_mutex;
    std::deque<Arrival> m_backlog;
    bool m_scheduled{};
    cellproof::PacketBound m_bound;
    std::atomic_uint64_t m_dropped{};

    // The mailbox thread's. A session's key is UERANSIM's, from MakeSessionResInd.
    std::unordered_map<uint64_t, Bearer> m_bearers;
    std::unordered_map<uint32_t, uint64_t> m_sessionOfTeid;
    RateLimiter m_limiter;
    uint32_t m_lastTeid{};
};

} // namespace nr::gnb
