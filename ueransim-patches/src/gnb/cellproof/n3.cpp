// SPDX-License-Identifier: AGPL-3.0-only

#include "n3.hpp"

#include <utils/common.hpp>
#include <utils/constants.hpp>

#include <utility>

namespace nr::gnb
{

using namespace cellproof;
using gtp::GtpMessage;

// It takes all that a source has kept through a handover, and forwards at once.
static constexpr int SOCKET_BUFFER = 16 << 20;
// How long the listening thread waits before it looks whether it should end.
static constexpr timeval QUIT_CHECK{0, 500'000};
static constexpr size_t MAX_DATAGRAM = 1 << 16;
// How many datagrams are read at once, and how many are passed on before signalling has its turn.
static constexpr size_t BATCH = 32;
// End markers have room beyond the packets'.
static constexpr size_t MAX_BACKLOG = 16384;
static constexpr int TEID_OCTETS = 4;
static constexpr uint8_t RECOVERY_IE = 14; // TS 29.281, 8.2

static uint64_t KeyOf(uint32_t ue, uint8_t bearer)
{
    return MakeSessionResInd(static_cast<int>(ue), bearer);
}

static int OpenSocket(const std::string &ip)
{
    return socket(InetAddress{ip, cons::GtpPort}.getSockAddr()->sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
}

N3::N3(const GnbConfig &config, Mailbox &mailbox, Air &air, std::function<void(const Message &)> raise)
    : m_config{config}, m_mailbox{mailbox}, m_air{air}, m_raise{std::move(raise)}, m_socket{OpenSocket(config.gtpIp),
                                                                                            "the GTP-U socket"},
      m_datagrams(BATCH * MAX_DATAGRAM)
{
    // Only root may go beyond net.core.rmem_max and wmem_max.
    for (int option : {SO_RCVBUF, SO_RCVBUFFORCE, SO_SNDBUF, SO_SNDBUFFORCE})
        setsockopt(m_socket.get(), SOL_SOCKET, option, &SOCKET_BUFFER, sizeof SOCKET_BUFFER);
    setsockopt(m_socket.get(), SOL_SOCKET, SO_RCVTIMEO, &QUIT_CHECK, sizeof QUIT_CHECK);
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
        sendto(m_socket.get(), datagram.data(), datagram.length(), MSG_DONTWAIT, to.getSockAddr(), to.getSockLen());
}

void N3::onTunnel(Arrival &arrival)
{
    auto found = m_sessionOfTeid.find(arrival.teid);
    if (found == m_sessionOfTeid.end())
        return;
    uint64_t session = found->second;
    Message event{arrival.isEndMarker ? CELLPROOF_END_MARKER : CELLPROOF_SEND, static_cast<uint32_t>(GetUeId(session))};
    event.bearer = static_cast<uint8_t>(GetPsi(session));
    event.data = std::move(arrival.packet);

    if (arrival.teid == m_bearers.at(session).forwardedTeid)
        event.kind = arrival.isEndMarker ? CELLPROOF_FORWARD_END : CELLPROOF_FORWARD;
    else if (!arrival.isEndMarker && !m_limiter.allowDownlinkPacket(session, event.data.size()))
        return;
    m_raise(event);
}

void N3::enqueue(Arrival arrival)
{
    std::lock_guard lock{m_mutex};
    if (arrival.isEndMarker ? m_backlog.size() >= MAX_BACKLOG : !m_bound.admits(m_backlog.size()))
    {
        m_dropped++;
        return;
    }
    m_backlog.push_back(std::move(arrival));
    if (!std::exchange(m_scheduled, true))
        m_mailbox.post([this] { workOff(); });
}

// Takes one batch, and goes to the back of the mailbox with the rest.
void N3::workOff()
{
    std::vector<Arrival> batch;
    {
        std::lock_guard lock{m_mutex};
        auto end = m_backlog.begin() + static_cast<long>(std::min(BATCH, m_backlog.size()));
        batch.assign(std::make_move_iterator(m_backlog.begin()), std::make_move_iterator(end));
        m_backlog.erase(m_backlog.begin(), end);
        if ((m_scheduled = !m_backlog.empty()))
            m_mailbox.post([this] { workOff(); });
    }
    for (auto &arrival : batch)
        onTunnel(arrival);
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
    if (message->msgType == GtpMessage::MT_G_PDU)
        enqueue({message->teid, false, ToBytes(message->payload)});
    else if (message->msgType == GtpMessage::MT_END_MARKER)
    {
        // The marker also tells the target that this gNB has passed on the UE's last uplink packet.
        m_air.afterPending([this, teid = message->teid] { enqueue({teid, true, {}}); });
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
    sockaddr_storage senders[BATCH];
    iovec buffers[BATCH];
    mmsghdr messages[BATCH];
    for (size_t i = 0; i < BATCH; i++)
    {
        buffers[i] = {&m_datagrams[i * MAX_DATAGRAM], MAX_DATAGRAM};
        messages[i].msg_hdr = {&senders[i], sizeof senders[i], &buffers[i], 1, nullptr, 0, 0};
    }
    int count = recvmmsg(m_socket.get(), messages, BATCH, MSG_WAITFORONE, nullptr);
    for (int i = 0; i < count; i++)
        onDatagram(&m_datagrams[i * MAX_DATAGRAM], messages[i].msg_len, {senders[i], messages[i].msg_hdr.msg_namelen});
}

void N3::onStart()
{
}

void N3::onQuit()
{
}

} // namespace nr::gnb
