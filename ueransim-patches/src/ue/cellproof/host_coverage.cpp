// SPDX-License-Identifier: AGPL-3.0-only

// What the UE hears, and which of it UERANSIM's cell selection gets to see.
#include "host.hpp"

#include <set>

#include <ue/rrc/task.hpp>

namespace nr::ue
{

using namespace cellproof;

// A second and a half of silence. It is counted in heartbeats, so that a UE that was held up loses no cell.
static constexpr int MAX_UNANSWERED_HEARTBEATS = 7;
// Below this, UERANSIM would declare a radio link failure of its own.
static constexpr int WEAKEST_DBM = -120;
static constexpr size_t MAX_TRANSMITTERS = 256;
// In periods of 200 ms.
static constexpr int SHORTEST_SCAN = 3, LONGEST_SCAN = 10;

// Returns 0 for a transmitter that has answered no heartbeat.
int Host::peerOf(uint64_t identity) const
{
    for (auto &[peer, transmitter] : m_transmitters)
        if (transmitter.identity == identity)
            return peer;
    return 0;
}

void Host::send(uint64_t peer, const Frame &frame) const
{
    if (auto found = m_transmitters.find(static_cast<int>(peer)); found != m_transmitters.end())
        m_radio.send(found->second.address, frame);
}

void Host::sendHeartbeats()
{
    Frame heartbeat{Channel::HEARTBEAT};
    heartbeat.position = m_position;
    for (auto &address : m_searchList)
        m_radio.send(address, heartbeat);
}

void Host::onFrame(const Frame &frame)
{
    if (frame.channel == Channel::HEARTBEAT_ACK)
        return onHeartbeatAck(frame);
    int peer = peerOf(frame.sender);
    if (peer == 0)
        return;

    switch (frame.channel)
    {
    case Channel::MIB:
        m_transmitters[peer].mib = frame.data;
        return;
    case Channel::SYSTEM_INFORMATION:
        return onSystemInformation(peer, frame);
    case Channel::PAGING:
        if (m_state == State::IDLE && HasPagingRecords(frame.data))
            m_stock.handleDownlinkRrc(peer, rrc::RrcChannel::PCCH, ToOctets(frame.data));
        return;
    case Channel::DL_CCCH:
        return onCcch(peer, frame.data);
    case Channel::NO_CONTEXT:
        if (peer == m_serving && m_state == State::CONNECTED)
            loseLink();
        return;
    case Channel::DL_DCCH:
    case Channel::USER:
        // The library knows which cells may speak: in a handover, the source may too.
        if (m_state == State::CONNECTED)
        {
            Message receive = event(CELLPROOF_RECEIVE, frame.data);
            receive.peer = peer;
            receive.bearer = frame.bearer;
            raise(receive);
        }
        return;
    default:
        return;
    }
}

void Host::onHeartbeatAck(const Frame &frame)
{
    int peer = peerOf(frame.sender);
    bool isNew = peer == 0;
    if (isNew)
    {
        if (m_transmitters.size() >= MAX_TRANSMITTERS)
            return;
        do
            peer = m_lastPeer = m_lastPeer % INT32_MAX + 1;
        while (m_transmitters.count(peer));
    }
    Transmitter &transmitter = m_transmitters[peer];
    transmitter.identity = frame.sender;
    transmitter.address = frame.address;
    transmitter.unansweredHeartbeats = 0;
    if (std::exchange(transmitter.dbm, frame.dbm) == frame.dbm && !isNew)
        return;

    Message signal{CELLPROOF_SIGNAL};
    signal.peer = peer;
    signal.power = frame.dbm;
    raise(signal);
}

void Host::expireTransmitters()
{
    std::vector<int> silent;
    for (auto &[peer, transmitter] : m_transmitters)
        if (++transmitter.unansweredHeartbeats > MAX_UNANSWERED_HEARTBEATS)
            silent.push_back(peer);

    for (int peer : silent)
    {
        m_transmitters.erase(peer);
        if (peer == m_serving)
            loseLink();
        Message lost{CELLPROOF_SIGNAL_LOST};
        lost.peer = peer;
        raise(lost);
    }
}

std::vector<Message> Host::candidates()
{
    std::vector<Message> found;
    for (auto &action : m_node.handle(Message{CELLPROOF_SURVEY}))
    {
        if (action.kind != CELLPROOF_CANDIDATE)
            perform(action);
        else if (m_transmitters.count(static_cast<int>(action.peer)))
            found.push_back(action);
    }
    return found;
}

// Returns the transmitters that the UE may camp on or report.
std::vector<Message> Host::survey()
{
    auto found = candidates();
    if (found.size() == m_transmitters.size())
        return found;
    // One may be missing only because the signature that the UE read last has run out.
    readSib1sDueBy(INT64_MAX);
    return candidates();
}

// Brings UERANSIM's picture of one transmitter up to date.
void Host::show(int peer)
{
    Transmitter &transmitter = m_transmitters.at(peer);
    if (transmitter.mib.empty() || transmitter.sib1.body.empty())
        return;
    bool isNew = !m_stock.hasSignalToCell(peer);
    m_stock.handleCellSignalChange(peer, std::max(transmitter.dbm, WEAKEST_DBM));
    if (std::exchange(transmitter.shownMib, transmitter.mib) != transmitter.mib || isNew)
        m_stock.handleDownlinkRrc(peer, rrc::RrcChannel::BCCH_BCH, ToOctets(transmitter.mib));
    if (std::exchange(transmitter.shownSib1, transmitter.sib1.body) != transmitter.sib1.body || isNew)
        m_stock.handleDownlinkRrc(peer, rrc::RrcChannel::BCCH_DL_SCH, ToOctets(transmitter.sib1.body));
}

// A UE listens to every cell before its first choice, or it would settle for the quickest.
void Host::scan()
{
    auto isRead = [](auto &entry) { return !entry.second.sib1.body.empty(); };
    bool complete = !m_transmitters.empty() && std::all_of(m_transmitters.begin(), m_transmitters.end(), isRead);
    m_scanning = ++m_scanPeriods <= (complete ? SHORTEST_SCAN : LONGEST_SCAN);
    m_plmnChoiceDue = Now() + PLMN_CHOICE_MS;
}

// To UERANSIM, a transmitter that is no candidate is out of coverage.
void Host::selectCell()
{
    if (m_state != State::IDLE || m_scanning)
        return;

    std::set<int> allowed;
    for (auto &candidate : survey())
        allowed.insert(static_cast<int>(candidate.peer));

    std::vector<int> gone;
    for (auto &[peer, description] : m_stock.m_cellDesc)
        if (!allowed.count(peer))
            gone.push_back(peer);
    for (int peer : gone)
        m_stock.notifyCellLost(peer);

    for (int peer : allowed)
        show(peer);

    // NAS gets time to choose among new networks: once it has limited service, it never looks again.
    if (m_stock.m_cellDesc.empty() || m_base.shCtx.selectedPlmn.get().hasValue())
        m_plmnChoiceDue = Now() + PLMN_CHOICE_MS;
    else if (Now() < m_plmnChoiceDue)
        return;
    m_stock.performCellSelection();
}

} // namespace nr::ue
