// SPDX-License-Identifier: AGPL-3.0-only

#include "n3.hpp"

#include <utils/common.hpp>
#include <utils/constants.hpp>

#include <poll.h>

namespace nr::gnb
{

using namespace cellproof;
using gtp::GtpMessage;

// It takes all that a source has kept through a handover, and forwards at once.
static constexpr int SOCKET_BUFFER = 16 << 20;
static constexpr int QUIT_CHECK_MS = 500;
static constexpr int TEID_OCTETS = 4;
static constexpr uint8_t RECOVERY_IE = 14; // TS 29.281, 8.2

static uint64_t KeyOf(uint32_t ue, uint8_t bearer)
{
    return MakeSessionResInd(static_cast<int>(ue), bearer);
}

static int OpenSocket(const std::string &ip)
{
    return socket(InetAddress{ip, cons::GtpPort}.getSockAddr()->sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
                  0);
}

N3::N3(const GnbConfig &config, Mailbox &mailbox, Air &air, std::function<void(const Message &)> raise)
    : m_config{config}, m_mailbox{mailbox}, m_air{air}, m_raise{std::move(raise)}, m_socket{OpenSocket(config.gtpIp),
                                                                                            "the GTP-U socket"}
{
    // Only root may go beyond net.core.rmem_max and wmem_max.
    for (int option : {SO_RCVBUF, SO_RCVBUFFORCE, SO_SNDBUF, SO_SNDBUFFORCE})
        setsockopt(m_socket.get(), SOL_SOCKET, option, &SOCKET_BUFFER, sizeof SOCKET_BUFFER);
    InetAddress local{config.gtpIp, cons::GtpPort};
    if (bind(m_socket.get(), local.getSockAddr(), local.getSockLen()) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot bind GTP-U to gtpIp " + config.gtpIp);
}

N3::~N3()
{
    quit();
}

OctetString N3::address() const
{
    return utils::IpToOctetString(m_config.gtpAdvertiseIp.value_or(m_config.gtpIp));
}

void N3::limit(uint32_t ue, const AggregateMaximumBitRate &rate)
{
    m_limiter.updateUeUplinkLimit(static_cast<int>(ue), rate.ulAmbr);
    m_limiter.updateUeDownlinkLimit(static_cast<int>(ue), rate.dlAmbr);
}

uint32_t N3::newTeid(uint64_t session)
{
    while (++m_lastTeid == 0 || !m_sessionOfTeid.emplace(m_lastTeid, session).second)
        continue;
    return m_lastTeid;
}

uint32_t N3::open(uint32_t ue, uint8_t bearer, const Uplink &uplink)
{
    if (uplink.tunnel.address.length() != address().length())
        throw std::runtime_error("the UPF's address is not of gtpIp's family");
    uint64_t session = KeyOf(ue, bearer);
    Bearer &opened = m_bearers[session];
    opened.uplink = {InetAddress{uplink.tunnel.address, cons::GtpPort}, uplink.tunnel.teid};
    opened.qfi = uplink.qfi;
    if (opened.downlinkTeid == 0)
        opened.downlinkTeid = newTeid(session);
    m_limiter.updateSessionUplinkLimit(session, uplink.rate.ulAmbr);
    m_limiter.updateSessionDownlinkLimit(session, uplink.rate.dlAmbr);
    return opened.downlinkTeid;
}

uint32_t N3::openForwarded(uint32_t ue, uint8_t bearer)
{
    uint32_t &teid = m_bearers.at(KeyOf(ue, bearer)).forwardedTeid;
    return teid != 0 ? teid : teid = newTeid(KeyOf(ue, bearer));
}

void N3::close(uint32_t ue, uint8_t bearer)
{
    auto closed = m_bearers.extract(KeyOf(ue, bearer));
    if (!closed)
        return;
    m_sessionOfTeid.erase(closed.mapped().downlinkTeid);
    m_sessionOfTeid.erase(closed.mapped().forwardedTeid);
    m_limiter.updateSessionUplinkLimit(closed.key(), 0);
    m_limiter.updateSessionDownlinkLimit(closed.key(), 0);
}

// The tunnel travels as its TEID and then its address.
Message N3::TunnelEvent(uint32_t ue, uint8_t bearer, const GtpTunnel &tunnel)
{
    Message event{CELLPROOF_FORWARDING_TUNNEL, ue};
    event.bearer = bearer;
    event.data = ToBytes(OctetString::Concat(OctetString::FromOctet4(octet4{tunnel.teid}), tunnel.address));
    return event;
}

void N3::perform(const Message &action)
{
    auto found = m_bearers.find(KeyOf(action.ue, action.bearer));
    if (found == m_bearers.end())
        return;
    Bearer &bearer = found->second;

    if (action.kind == CELLPROOF_DELIVER)
    {
        bool isIpv4 = !action.data.empty() && action.data[0] >> 4 == 4;
        if (!isIpv4 || !m_limiter.allowUplinkPacket(found->first, action.data.size()))
            return;
        auto flow = std::make_unique<gtp::UlPduSessionInformation>();
        flow->qfi = bearer.qfi;
        sendPacket(bearer.uplink, action.data, std::move(flow));
    }
    else if (action.kind == CELLPROOF_FORWARDING_TUNNEL)
    {
        OctetString tunnel = ToOctets(action.data);
        bearer.forwardTo.reset();
        if (tunnel.length() != TEID_OCTETS + address().length())
            throw std::runtime_error("the target's forwarding tunnel is not of gtpIp's family");
        bearer.forwardTo = {InetAddress{tunnel.subCopy(TEID_OCTETS), cons::GtpPort}, tunnel.get4UI(0)};
    }
    else if (bearer.forwardTo && action.kind == CELLPROOF_FORWARD)
    {
        auto flow = std::make_unique<gtp::DlPduSessionInformation>();
        flow->qfi = bearer.qfi;
        sendPacket(*bearer.forwardTo, action.data, std::move(flow));
    }
    else if (bearer.forwardTo)
    {
        GtpMessage marker{};
        marker.msgType = GtpMessage::MT_END_MARKER;
        marker.teid = bearer.forwardTo->teid;
        send(bearer.forwardTo->address, marker);
    }
}

void N3::sendPacket(const Remote &to, const Bytes &packet, std::unique_ptr<gtp::PduSessionInformation> flow) const
{
    auto container = std::make_unique<gtp::PduSessionContainerExtHeader>();
    container->pduSessionInformation = std::move(flow);
    GtpMessage message{};
    message.msgType = GtpMessage::MT_G_PDU;
    message.teid = to.teid;
    message.extHeaders.push_back(std::move(container));
    message.payload = ToOctets(packet);
    send(to.address, message);
}

// What cannot be sent is lost, as on any network.
void N3::send(const InetAddress &to, const GtpMessage &message) const
{
    if (OctetString datagram; gtp::EncodeGtpMessage(message, datagram))
        sendto(m_socket.get(), datagram.data(), datagram.length(), 0, to.getSockAddr(), to.getSockLen());
}

// The event is CELLPROOF_SEND or CELLPROOF_END_MARKER, as if the tunnel were the UPF's.
void N3::onTunnel(uint32_t teid, Message &event)
{
    auto found = m_sessionOfTeid.find(teid);
    if (found == m_sessionOfTeid.end())
        return;
    uint64_t session = found->second;
    event.ue = static_cast<uint32_t>(GetUeId(session));
    event.bearer = static_cast<uint8_t>(GetPsi(session));

    bool isPacket = event.kind == CELLPROOF_SEND;
    if (teid == m_bearers.at(session).forwardedTeid)
        event.kind = isPacket ? CELLPROOF_FORWARD : CELLPROOF_FORWARD_END;
    else if (isPacket && !m_limiter.allowDownlinkPacket(session, event.data.size()))
        return;
    m_raise(event);
}

static std::unique_ptr<GtpMessage> Decode(const uint8_t *datagram, size_t size)
{
    try
    {
        return gtp::DecodeGtpMessage(OctetView{datagram, size});
    }
    catch (const std::exception &)
    {
        return nullptr;
    }
}

void N3::onDatagram(const uint8_t *datagram, size_t size, const InetAddress &from)
{
    auto message = Decode(datagram, size);
    if (!message)
        return;
    auto job = [&](uint32_t kind) {
        Message event{kind};
        event.data = ToBytes(message->payload);
        return [this, teid = message->teid, event = std::move(event)]() mutable { onTunnel(teid, event); };
    };

    if (message->msgType == GtpMessage::MT_G_PDU)
        m_mailbox.offerPacket(job(CELLPROOF_SEND));
    else if (message->msgType == GtpMessage::MT_END_MARKER)
    {
        // The marker also tells the target that this gNB has passed on the UE's last uplink packet.
        message->payload = {};
        m_air.afterPending(job(CELLPROOF_END_MARKER));
    }
    else if (message->msgType == GtpMessage::MT_ECHO_REQUEST)
    {
        GtpMessage response{};
        response.msgType = GtpMessage::MT_ECHO_RESPONSE;
        response.seq = message->seq;
        response.payload = ToOctets({RECOVERY_IE, 0});
        send(from, response);
    }
}

void N3::onLoop()
{
    uint8_t datagram[1 << 16];
    sockaddr_storage from;
    socklen_t fromSize = sizeof from;
    ssize_t size =
        recvfrom(m_socket.get(), datagram, sizeof datagram, 0, reinterpret_cast<sockaddr *>(&from), &fromSize);
    if (size >= 0)
        return onDatagram(datagram, size, {from, fromSize});
    pollfd readable{m_socket.get(), POLLIN, 0};
    ::poll(&readable, 1, QUIT_CHECK_MS);
}

void N3::onStart()
{
}

void N3::onQuit()
{
}

} // namespace nr::gnb
