// SPDX-License-Identifier: AGPL-3.0-only

#include "radio.hpp"

#include <cstring>
#include <optional>
#include <random>

#include <lib/rls/rls_pdu.hpp>
#include <utils/common.hpp>
#include <utils/constants.hpp>

#include <sys/socket.h>

namespace cellproof
{

static constexpr size_t MAX_DATAGRAM = 16384;
// Nothing repeats a lost frame, and the kernel's default overflows when 200 UEs speak at once, or a handover ends.
static constexpr int SOCKET_BUFFER = 16 << 20;
static constexpr int BATCH = 16, MAX_BATCHES = 512;

// RLS numbers its RRC channels as rrc::RrcChannel does. Ours lie beyond those.
static constexpr std::pair<Channel, uint32_t> RRC_CHANNELS[] = {
    {Channel::MIB, uint32_t(::rrc::RrcChannel::BCCH_BCH)},
    {Channel::SYSTEM_INFORMATION, uint32_t(::rrc::RrcChannel::BCCH_DL_SCH)},
    {Channel::PAGING, uint32_t(::rrc::RrcChannel::PCCH)},
    {Channel::DL_CCCH, uint32_t(::rrc::RrcChannel::DL_CCCH)},
    {Channel::UL_CCCH, uint32_t(::rrc::RrcChannel::UL_CCCH)},
    {Channel::DL_DCCH, uint32_t(::rrc::RrcChannel::DL_DCCH)},
    {Channel::UL_DCCH, uint32_t(::rrc::RrcChannel::UL_DCCH)},
    {Channel::RANDOM_ACCESS, 0x80},
    {Channel::NO_CONTEXT, 0x81},
};

static std::optional<Channel> FindChannel(uint32_t number)
{
    for (auto &[channel, candidate] : RRC_CHANNELS)
        if (candidate == number)
            return channel;
    return {};
}

Channel ChannelOf(::rrc::RrcChannel channel)
{
    return FindChannel(uint32_t(channel)).value();
}

static std::optional<Frame> ToFrame(const rls::RlsMessage &message)
{
    if (message.msgType == rls::EMessageType::HEARTBEAT)
    {
        Frame frame{Channel::HEARTBEAT};
        frame.position = static_cast<const rls::RlsHeartBeat &>(message).simPos;
        return frame;
    }
    if (message.msgType == rls::EMessageType::HEARTBEAT_ACK)
    {
        Frame frame{Channel::HEARTBEAT_ACK};
        frame.dbm = static_cast<const rls::RlsHeartBeatAck &>(message).dbm;
        return frame;
    }
    if (message.msgType != rls::EMessageType::PDU_TRANSMISSION)
        return {};

    auto &pdu = static_cast<const rls::RlsPduTransmission &>(message);
    if (pdu.pduType == rls::EPduType::DATA)
    {
        if (pdu.payload == CELLPROOF_SIGNALLING || pdu.payload > CELLPROOF_MAX_BEARER)
            return {};
        return Frame{Channel::USER, ToBytes(pdu.pdu), static_cast<uint8_t>(pdu.payload)};
    }
    if (auto channel = FindChannel(pdu.payload))
        return Frame{*channel, ToBytes(pdu.pdu)};
    return {};
}

static std::optional<Frame> Decode(const uint8_t *datagram, size_t size)
{
    auto message = rls::DecodeRlsMessage(OctetView{datagram, size});
    if (!message)
        return {};
    auto frame = ToFrame(*message);
    if (frame)
        frame->sender = message->sti;
    return frame;
}

static OctetString Encode(const Frame &frame, uint64_t sender)
{
    OctetString datagram;
    if (frame.channel == Channel::HEARTBEAT)
    {
        rls::RlsHeartBeat heartbeat{sender};
        heartbeat.simPos = frame.position;
        rls::EncodeRlsMessage(heartbeat, datagram);
    }
    else if (frame.channel == Channel::HEARTBEAT_ACK)
    {
        rls::RlsHeartBeatAck ack{sender};
        ack.dbm = frame.dbm;
        rls::EncodeRlsMessage(ack, datagram);
    }
    else
    {
        rls::RlsPduTransmission pdu{sender};
        pdu.pduType = frame.channel == Channel::USER ? rls::EPduType::DATA : rls::EPduType::RRC;
        pdu.payload = frame.bearer;
        for (auto &[channel, number] : RRC_CHANNELS)
            if (channel == frame.channel)
                pdu.payload = number;
        pdu.pdu = ToOctets(frame.data);
        rls::EncodeRlsMessage(pdu, datagram);
    }
    return datagram;
}

// The kernel stamps a datagram by the wall clock.
static int64_t Arrival(msghdr &header)
{
    cmsghdr *control = CMSG_FIRSTHDR(&header);
    if (!control || control->cmsg_type != SCM_TIMESTAMP)
        return Now();
    timeval stamp;
    memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
    return Now() - std::max<int64_t>(0, utils::CurrentTimeMillis() - stamp.tv_sec * 1000 - stamp.tv_usec / 1000);
}

// Returns whether more may be waiting.
static bool ReceiveBatch(int socket, const std::function<void(Frame)> &hear)
{
    struct
    {
        sockaddr_storage from;
        iovec vector;
        alignas(cmsghdr) char control[CMSG_SPACE(sizeof(timeval))];
    } slots[BATCH];
    uint8_t datagrams[BATCH][MAX_DATAGRAM];
    mmsghdr messages[BATCH];
    for (int i = 0; i < BATCH; i++)
    {
        auto &slot = slots[i];
        slot.vector = {datagrams[i], MAX_DATAGRAM};
        messages[i].msg_hdr = {&slot.from, sizeof slot.from, &slot.vector, 1, slot.control, sizeof slot.control, 0};
    }

    int count = recvmmsg(socket, messages, BATCH, 0, nullptr);
    for (int i = 0; i < count; i++)
    {
        auto frame = Decode(datagrams[i], messages[i].msg_len);
        if (!frame || frame->sender == 0)
            continue;
        frame->address = {slots[i].from, messages[i].msg_hdr.msg_namelen};
        frame->arrived = Arrival(messages[i].msg_hdr);
        hear(std::move(*frame));
    }
    return count == BATCH;
}

Radio::Radio(const std::string &linkIp)
{
    InetAddress address{linkIp, cons::RadioLinkPort};
    if (bind(open(address.getSockAddr()->sa_family), address.getSockAddr(), address.getSockLen()) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot bind the radio to linkIp " + linkIp);
    renewIdentity();
}

Radio::Radio(const std::vector<InetAddress> &cells)
{
    for (auto &cell : cells)
        if (int family = cell.getSockAddr()->sa_family; !m_socketOfFamily.count(family))
            open(family);
    renewIdentity();
}

int Radio::open(int family)
{
    int opened = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    m_socketOfFamily.try_emplace(family, opened, "the radio's socket");
    auto set = [opened](int option, int value) {
        return setsockopt(opened, SOL_SOCKET, option, &value, sizeof value) == 0;
    };
    // Only root may go beyond net.core.rmem_max and wmem_max.
    if (!set(SO_RCVBUFFORCE, SOCKET_BUFFER))
        set(SO_RCVBUF, SOCKET_BUFFER);
    if (!set(SO_SNDBUFFORCE, SOCKET_BUFFER))
        set(SO_SNDBUF, SOCKET_BUFFER);
    set(SO_TIMESTAMP, true);
    return opened;
}

std::vector<int> Radio::sockets() const
{
    std::vector<int> all;
    for (auto &[family, socket] : m_socketOfFamily)
        all.push_back(socket.get());
    return all;
}

void Radio::renewIdentity()
{
    std::random_device random;
    m_identity = std::uniform_int_distribution<uint64_t>{1}(random);
}

void Radio::receive(const std::function<void(Frame)> &hear) const
{
    for (auto &[family, socket] : m_socketOfFamily)
        for (int batch = 0; batch < MAX_BATCHES; batch++)
            if (!ReceiveBatch(socket.get(), hear))
                break;
}

// An unreachable peer is a lost frame, as on any radio.
void Radio::send(const InetAddress &to, const Frame &frame) const
{
    OctetString datagram = Encode(frame, m_identity);
    if (auto found = m_socketOfFamily.find(to.getSockAddr()->sa_family); found != m_socketOfFamily.end())
        sendto(found->second.get(), datagram.data(), datagram.length(), 0, to.getSockAddr(), to.getSockLen());
}

} // namespace cellproof
