// SPDX-License-Identifier: AGPL-3.0-only

#include "air.hpp"

#include <optional>
#include <random>

#include <lib/rls/rls_pdu.hpp>
#include <utils/constants.hpp>
#include <utils/libc_error.hpp>

namespace cellproof
{

static constexpr int TICK_MS = 40;
static constexpr size_t MAX_DATAGRAM = 16384;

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

Air::Air(Mailbox &mailbox, Listener &listener, const std::string &linkIp) : m_mailbox{mailbox}, m_listener{listener}
{
    m_socket = linkIp.empty() ? std::make_unique<udp::UdpServer>()
                              : std::make_unique<udp::UdpServer>(linkIp, cons::RadioLinkPort);
    renewIdentity();
}

Air::~Air()
{
    quit();
}

void Air::renewIdentity()
{
    std::random_device random;
    m_identity = std::uniform_int_distribution<uint64_t>{1}(random);
}

void Air::send(const InetAddress &to, const Frame &frame) const
{
    OctetString datagram = Encode(frame, m_identity);
    try
    {
        m_socket->Send(to, datagram.data(), datagram.length());
    }
    catch (const LibError &)
    {
        // An unreachable peer is a lost frame, as on any radio.
    }
}

void Air::onLoop()
{
    int64_t now = Now();
    if (now >= m_nextTick)
    {
        m_nextTick = now + TICK_MS;
        m_mailbox.offer([&listener = m_listener] { listener.onTick(); });
    }

    uint8_t datagram[MAX_DATAGRAM];
    InetAddress from;
    int size = m_socket->Receive(datagram, sizeof datagram, static_cast<int>(m_nextTick - now), from);
    if (size <= 0)
        return;
    if (auto frame = Decode(datagram, size); frame && frame->sender != 0)
    {
        frame->address = from;
        m_mailbox.offer([&listener = m_listener, heard = std::move(*frame)] { listener.onFrame(heard); });
    }
}

void Air::onStart()
{
}

void Air::onQuit()
{
}

} // namespace cellproof
