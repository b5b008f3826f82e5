// SPDX-License-Identifier: AGPL-3.0-only

// What the UE attends to, in which order: signalling from NAS, frames as they came, timers, and last the uplink.
#include "host.hpp"

#include <ue/rrc/task.hpp>

namespace nr::ue
{

using namespace cellproof;

// The period of measurement reports, cell selection and heartbeats.
static constexpr int64_t REPORT_MS = 200;
// Timers run this often for a while after any signalling. At rest they run once in that period.
static constexpr int64_t TICK_MS = 40, ALERT_MS = 3000;
// How many packets go each way before the UE looks for signalling again.
static constexpr int PACKETS_PER_TURN = 32;

int64_t Host::NextPhase()
{
    static std::atomic_int64_t ues{};
    return ues++ * Metronome::BEAT_MS % REPORT_MS;
}

void Host::turn()
{
    std::unique_lock lock{m_mutex};
    int wait = isBehind() ? 0 : Waiter::FOR_EVER;
    lock.unlock();
    auto news = m_waiter.wait(wait);
    lock.lock();
    attend(news);
}

void Host::onBeat()
{
    if (Now() < m_nextTick)
        return;
    // A busy UE's own thread sees to its timers.
    std::unique_lock lock{m_mutex, std::try_to_lock};
    if (lock && !isBehind())
        attend({});
    if (!lock || isBehind())
        Doorbell::Ring(m_stock);
}

bool Host::isBehind() const
{
    return !m_backlog.empty() || (m_devices.waiting() & sendable()).any();
}

void Host::attend(Waiter::Inputs news)
{
    int64_t due = isBehind() ? m_lastTurn : std::max(m_lastTurn, m_nextTick.load());
    m_devices.notice(news);
    m_lastTurn = Now();
    m_patience.onDelay(m_lastTurn, m_lastTurn - due);

    while (auto message = m_stock.poll())
        step([&] { take(*message); });

    bool ticks = m_lastTurn >= m_nextTick;
    if (news[RADIO_INPUT] || ticks)
    {
        if (m_lastTurn >= m_nextReport || !m_sifted)
            listen(m_broadcasts);
        listen(m_radio);
    }
    workOffBacklog(PACKETS_PER_TURN);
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

void Host::listen(const Radio &radio)
{
    radio.receive([this](Frame frame) { onArrival(std::move(frame)); });
}

// Dedicated frames keep their order: a handover command must not overtake packets under the old key.
void Host::onArrival(Frame frame)
{
    if (frame.channel == Channel::HEARTBEAT_ACK || frame.channel == Channel::MIB ||
        frame.channel == Channel::SYSTEM_INFORMATION)
        return m_journal.guard([&] { onFrame(frame); });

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
    m_nextTick = std::min(m_nextTick.load(), Now() + TICK_MS);
}

void Host::tick()
{
    int64_t now = Now();
    auto next = [&](int64_t period) { return now + period - (now + m_phase) % period; };
    bool reports = m_lastTurn >= m_nextReport;
    if (reports)
    {
        m_nextReport = next(REPORT_MS);
        readSib1sDueBy(now);
    }
    m_nextTick = now < m_alertUntil ? std::min(m_nextReport, next(TICK_MS)) : m_nextReport;

    // This very turn may have been held up since it read the radio.
    m_patience.onDelay(now, now - std::exchange(m_lastTurn, now));
    // No timer may end while its answer waits unread.
    if (m_backlog.size() > m_backlogPackets)
        m_patience.onDelay(now, 2 * TICK_MS);
    if (m_patience.timersMayRun(now))
    {
        raise(Message{CELLPROOF_TICK});
        if (m_state == State::SETTING_UP && Now() >= m_setupDeadline)
            loseLink();
    }
    if (!reports)
        return;

    // The library may have dropped what it held, so one more packet goes to find out.
    m_uplinkHeld = false;
    if (m_scanning)
        scan();
    keepInTouch();
    if (m_state == State::CONNECTED)
        raise(event(CELLPROOF_MEASURE));
    else
        selectCell();
}

// A UE at rest whose cells all answer leaves every other heartbeat out.
void Host::keepInTouch()
{
    auto answers = [](auto &entry) { return entry.second.unansweredHeartbeats == 0; };
    m_skippedHeartbeat = !m_skippedHeartbeat && !m_scanning && Now() >= m_alertUntil && !m_transmitters.empty() &&
                         std::all_of(m_transmitters.begin(), m_transmitters.end(), answers);
    if (m_skippedHeartbeat)
        return;
    sendHeartbeats();
    expireTransmitters();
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
