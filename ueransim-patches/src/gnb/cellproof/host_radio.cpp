// SPDX-License-Identifier: AGPL-3.0-only

// The host's radio links, and the RRC messages on them.
#include "host.hpp"
#include "paging.hpp"

#include <utility>

namespace nr::gnb
{

using namespace cellproof;

static constexpr size_t MAX_LINKS = 4096;
static constexpr uint16_t MAX_RNTI = 0xFFEF; // TS 38.321, table 7.1-1
// A UE that left is usually at another cell by then, and the AMF has released its old context.
static constexpr int64_t LINK_FAILURE_MS = 1000;

Host::Link *Host::findLink(uint32_t ue)
{
    auto found = m_links.find(ue);
    return found == m_links.end() ? nullptr : &found->second;
}

Host::Link *Host::newLink(uint32_t ue)
{
    if (m_links.size() >= MAX_LINKS || m_links.count(ue))
        return nullptr;
    do
        m_lastRnti = m_lastRnti % MAX_RNTI + 1;
    while (!m_ueOfRnti.emplace(m_lastRnti, ue).second);

    Link &link = m_links[ue];
    link.rnti = m_lastRnti;
    return &link;
}

void Host::dropLink(uint32_t ue)
{
    Link *link = findLink(ue);
    if (!link)
        return;
    for (uint64_t terminal : link->terminals)
        m_ueOfTerminal.erase(terminal);
    m_ueOfRnti.erase(link->rnti);
    m_links.erase(ue);
}

void Host::attach(uint64_t terminal, uint32_t ue)
{
    detach(terminal);
    m_ueOfTerminal[terminal] = ue;
    Link &link = m_links.at(ue);
    link.terminals.insert(terminal);
    link.failsAt = 0;
}

void Host::detach(uint64_t terminal)
{
    auto entry = m_ueOfTerminal.extract(terminal);
    if (!entry)
        return;
    Link &link = m_links.at(entry.mapped());
    link.terminals.erase(terminal);
    if (link.terminals.empty())
        link.failsAt = Now() + LINK_FAILURE_MS;
}

void Host::superviseLinks()
{
    for (uint64_t terminal : m_cell.expire())
        detach(terminal);

    std::vector<uint32_t> failed;
    for (auto &[ue, link] : m_links)
        if (link.failsAt != 0 && Now() >= link.failsAt)
            failed.push_back(ue);

    for (uint32_t ue : failed)
    {
        Link *link = findLink(ue);
        if (!link || !link->open)
        {
            dropLink(ue);
            continue;
        }
        link->failsAt = 0;
        raise(Message{CELLPROOF_LINK_LOST, ue});
    }
}

void Host::onFrame(const Frame &frame)
{
    // A cell without a core is off the air.
    if (!m_n2.isUp() || !m_cell.hear(frame))
        return;

    if (frame.channel == Channel::UL_CCCH)
        onSetupRequest(frame);
    else if (frame.channel == Channel::RANDOM_ACCESS)
        onRandomAccess(frame);
    else if (frame.channel == Channel::UL_DCCH || frame.channel == Channel::USER)
    {
        auto found = m_ueOfTerminal.find(frame.sender);
        if (found == m_ueOfTerminal.end())
            return m_cell.send(frame.sender, Frame{Channel::NO_CONTEXT});
        Message receive{CELLPROOF_RECEIVE, found->second};
        receive.bearer = frame.bearer;
        receive.data = frame.data;
        raise(receive);
    }
}

void Host::onSetupRequest(const Frame &frame)
{
    long cause = DecodeSetupRequest(frame.data);
    m_lastUe = m_lastUe % (CELLPROOF_FIRST_ADMITTED_UE - 1) + 1;
    Link *link = newLink(m_lastUe);
    if (!link)
        throw std::runtime_error("RRC setup refused: the cell is full");
    link->establishmentCause = cause;
    attach(frame.sender, m_lastUe);
    m_cell.send(frame.sender, Frame{Channel::DL_CCCH, EncodeSetup()});
}

void Host::onRandomAccess(const Frame &frame)
{
    auto found = frame.data.size() == 2 ? m_ueOfRnti.find(frame.data[0] << 8 | frame.data[1]) : m_ueOfRnti.end();
    if (found != m_ueOfRnti.end() && found->second >= CELLPROOF_FIRST_ADMITTED_UE)
        return attach(frame.sender, found->second);
    detach(frame.sender);
    m_cell.send(frame.sender, Frame{Channel::NO_CONTEXT});
}

// UERANSIM's RRC task still builds system information.
void Host::onBroadcast(Channel channel, const Bytes &pdu)
{
    auto &falseName = m_settings.test.broadcastPlmn;
    if (channel == Channel::MIB)
        m_mib = pdu;
    else if (channel == Channel::SYSTEM_INFORMATION)
        m_sib1 = falseName ? RenameSib1(pdu, *falseName) : pdu;
}

void Host::page(int64_t sTmsi)
{
    m_journal.count("paging");
    m_cell.broadcast(Frame{Channel::PAGING, EncodePaging(sTmsi)});
}

void Host::transmit(const Message &action)
{
    Link *link = findLink(action.ue);
    if (!link)
        return;
    Frame frame{action.bearer == CELLPROOF_SIGNALLING ? Channel::DL_DCCH : Channel::USER, action.data, action.bearer};
    for (uint64_t terminal : link->terminals)
        m_cell.send(terminal, frame);
}

// Returns the container of a handover command as this gNB cares to send it.
static Bytes Doctor(Bytes container, Misconduct::Command conduct)
{
    if (conduct == Misconduct::Command::STRIP)
        return {};
    // After the version come fields in rising order of type, and the defences have the first.
    constexpr uint8_t DEFENCES = 0x01;
    if (conduct == Misconduct::Command::DENY && container.size() > 3 && container[1] == DEFENCES)
        container.erase(container.begin() + 1,
                        container.begin() + std::min<size_t>(3 + container[2], container.size()));
    return container;
}

void Host::sendDcch(const Message &action)
{
    Dcch message;
    if (action.kind == CELLPROOF_RRC_RECONFIGURATION)
    {
        message = DecodeHandoverCommand(action.data);
        message.container = Doctor(action.container, m_settings.test.handoverCommand);
    }
    else
    {
        message.nas = action.data;
        message.container = action.container;
    }
    message.kind = action.kind;

    Message send{CELLPROOF_SEND, action.ue};
    send.data = EncodeDownlink(message);
    raise(send);
}

void Host::onDcch(uint32_t ue, const Bytes &pdu)
{
    Link *link = findLink(ue);
    if (!link)
        return;
    Dcch message = DecodeUplink(pdu);
    if (message.kind == CELLPROOF_RRC_SETUP_COMPLETE)
    {
        if (std::exchange(link->open, true))
            throw std::runtime_error("a second RRCSetupComplete on one link");
        m_n2.expect(ue, link->establishmentCause, message.sTmsi);
    }

    Message event{message.kind, ue};
    event.cell = m_identity;
    event.data = message.nas;
    event.container = message.container;
    raise(event);

    // The event may have ended the link.
    if (message.kind == CELLPROOF_RRC_MEASUREMENT_REPORT && (link = findLink(ue)))
        if (auto handover = link->mobility.onReport(message, m_settings, hasRoomForHandover(ue)))
            startHandover(ue, *handover);
}

} // namespace nr::gnb
