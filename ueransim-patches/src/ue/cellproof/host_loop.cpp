// SPDX-License-Identifier: AGPL-3.0-only

// What the UE attends to, in which order: signalling from NAS, frames as they came, timers, and last the uplink.
#include "host.hpp"

#include <ue/rrc/task.hpp>

namespace nr::ue
{

using namespace cellproof;

// Also the period of measurement reports and of cell selection.
static constexpr int64_t HEARTBEAT_MS = 200;
// Timers run this often for a while after any signalling. At rest they run with the heartbeat.
static constexpr int64_t TICK_MS = 40, ALERT_MS = 3000;
// How many packets go each way before the UE looks for signalling again.
static constexpr int PACKETS_PER_TURN = 32;

void Host::turn()
{
    bool behind = !m_backlog.empty() || (m_devices.waiting() & sendable()).any();
    int64_t due = behind ? m_lastTurn : std::max(m_lastTurn, nextTick());
    auto news = m_waiter.wait(static_cast<int>(std::max<int64_t>(0, due - Now())));
    m_devices.notice(news);
    m_lastTurn = Now();
    m_patience.onDelay(m_lastTurn, m_lastTurn - due);

    while (auto message = m_stock.poll())
        step([&] { take(*message); });

    // No timer may end while its answer waits unread.
    bool ticks = m_lastTurn >= nextTick();
    if (news[RADIO_INPUT] || ticks)
        m_radio.receive([this](Frame frame) { onArrival(std::move(frame)); });
    workOffBacklog(ticks ? m_backlog.size() : PACKETS_PER_TURN);
    if (ticks)
        step([this] { tick(); });

    step([this] { sendUplink(); });
    if (Sessions stuck = m_devices.waiting() & ~m_userPlane; std::exchange(m_stuck, stuck) != stuck)
        m_nasMailbox.post([this, stuck] { m_nas.onUplinkWaiting(stuck); });
}

void Host::step(const std::function<void()> &work)
{
    m_journal.guard(work);
    if (m_disconnecting)
        m_journal.guard([this] { finishDisconnect(); });
}

// Dedicated frames keep their order: a handover command must not overtake packets under the old key.
void Host::onArrival(Frame frame)
{
    if (frame.channel == Channel::HEARTBEAT_ACK || frame.channel == Channel::MIB ||
        frame.channel == Channel::SYSTEM_INFORMATION)
        return step([&] { onFrame(frame); });

    bool isPacket = frame.channel == Channel::USER;
    if (isPacket ? !m_packetBound.admits(m_backlogPackets) : m_backlog.size() - m_backlogPackets >= MAX_WAITING)
        return m_journal.count(isPacket ? "packet-dropped" : "dropped");
    m_backlogPackets += isPacket;
    m_backlog.push_back(std::move(frame));
}

void Host::workOffBacklog(size_t frames)
{
    for (; frames > 0 && !m_backlog.empty(); frames--)
    {
        step([this] { onFrame(m_backlog.front()); });
        m_backlogPackets -= m_backlog.front().channel == Channel::USER;
        m_backlog.pop_front();
    }
}

void Host::beAlert()
{
    m_alertUntil = Now() + ALERT_MS;
}

int64_t Host::nextTick() const
{
    return m_lastTick < m_alertUntil ? std::min(m_nextHeartbeat, m_lastTick + TICK_MS) : m_nextHeartbeat;
}

void Host::tick()
{
    m_lastTick = Now();
    bool beats = m_lastTick >= m_nextHeartbeat;
    if (beats)
        m_nextHeartbeat = m_lastTick + HEARTBEAT_MS;

    // This very turn may have been held up since it read the radio.
    m_patience.onDelay(m_lastTick, m_lastTick - std::exchange(m_lastTurn, m_lastTick));
    if (m_patience.timersMayRun(m_lastTick))
    {
        raise(Message{CELLPROOF_TICK});
        if (m_state == State::SETTING_UP && Now() >= m_setupDeadline)
            loseLink();
    }
    if (!beats)
        return;

    // The library may have dropped what it held, so one more packet goes to find out.
    m_uplinkHeld = false;
    sendHeartbeats();
    expireTransmitters();
    if (m_state == State::CONNECTED)
        raise(event(CELLPROOF_MEASURE));
    else
        selectCell();
}

Sessions Host::sendable() const
{
    return m_uplinkHeld ? Sessions{} : m_userPlane;
}

// While the library holds a packet back, as in a handover, the others stay in their devices.
void Host::sendUplink()
{
    for (int psi = 1; psi <= CELLPROOF_MAX_BEARER; psi++)
        for (int sent = 0; sent < PACKETS_PER_TURN && (m_devices.waiting() & sendable())[psi]; sent++)
            if (auto packet = m_devices.read(psi))
            {
                Message send = event(CELLPROOF_SEND, std::move(*packet));
                send.bearer = static_cast<uint8_t>(psi);
                m_uplinkHeld = true; // until it is transmitted
                raise(send);
            }
}

} // namespace nr::ue
