// SPDX-License-Identifier: AGPL-3.0-only

#include "cell.hpp"

#include <cmath>

namespace nr::gnb
{

using namespace cellproof;

// As a stock gNB has it: one dB for each unit of distance, down to -120 dBm.
static constexpr double RANGE = 120;
// Longer than a stock UE's gap between heartbeats.
static constexpr int64_t SILENCE_MS = 2000;
static constexpr int64_t BEACON_PERIOD_MS = 160; // TS 38.331, 5.2.1
static constexpr unsigned BEACONS_PER_MIB = 6;
static constexpr size_t MAX_TERMINALS = 1024;

bool Cell::hear(const Frame &frame)
{
    bool known = m_terminals.count(frame.sender) != 0;
    if (frame.channel != Channel::HEARTBEAT)
        return known;

    double distance = std::hypot(double(frame.position.x) - m_position.x, double(frame.position.y) - m_position.y,
                                 double(frame.position.z) - m_position.z);
    if (distance > RANGE || (!known && m_terminals.size() >= MAX_TERMINALS))
        return false;

    Terminal &terminal = m_terminals[frame.sender];
    terminal.address = frame.address;
    terminal.lastHeard = Now();
    Frame ack{Channel::HEARTBEAT_ACK};
    ack.dbm = -std::max(1, static_cast<int>(distance));
    m_air.send(frame.address, ack);
    return false;
}

void Cell::send(uint64_t terminal, const Frame &frame) const
{
    if (auto found = m_terminals.find(terminal); found != m_terminals.end())
        m_air.send(found->second.address, frame);
}

void Cell::broadcast(const Frame &frame) const
{
    for (auto &[id, terminal] : m_terminals)
        m_air.send(terminal.address, frame);
}

void Cell::offerMib(const Bytes &mib)
{
    Frame frame{Channel::MIB, mib};
    for (auto &[id, terminal] : m_terminals)
        if (terminal.beacons++ % BEACONS_PER_MIB == 0)
            m_air.send(terminal.address, frame);
}

std::vector<uint64_t> Cell::expire()
{
    std::vector<uint64_t> silent;
    int64_t now = Now();
    for (auto &[id, terminal] : m_terminals)
        if (now - terminal.lastHeard > SILENCE_MS)
            silent.push_back(id);
    for (uint64_t id : silent)
        m_terminals.erase(id);
    return silent;
}

bool Cell::beaconDue()
{
    if (Now() < m_nextBeacon)
        return false;
    m_nextBeacon = Now() + BEACON_PERIOD_MS;
    return true;
}

} // namespace nr::gnb
