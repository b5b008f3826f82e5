// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "packet_bound.hpp"

#include <atomic>
#include <functional>
#include <memory>

#include <utils/nts.hpp>

namespace cellproof
{

// How much signalling from peers may wait for a node.
constexpr size_t MAX_WAITING = 4096;

// Work for the thread of one of UERANSIM's tasks, in order with that task's own messages.
struct Job : NtsMessage
{
    std::function<void()> run;

    explicit Job(std::function<void()> run) : NtsMessage{NtsMessageType::UNDEFINED}, run{std::move(run)}
    {
    }
};

class Mailbox
{
  public:
    explicit Mailbox(NtsTask &task) : m_task{task}
    {
    }

    void post(std::function<void()> work)
    {
        m_task.push(std::make_unique<Job>(std::move(work)));
    }

    // For work that a peer causes: a task's queue has no limit of its own, so this drops when behind.
    void offer(std::function<void()> work)
    {
        if (m_waiting < MAX_WAITING)
            postCounted(m_waiting, std::move(work));
    }

    // For a user packet. Packets have a bound of their own, so they never take signalling's room. They keep their
    // place in the queue, as a handover command must not overtake what was sent under the old key.
    void offerPacket(std::function<void()> work)
    {
        if (m_packetBound.admits(m_waitingPackets))
            postCounted(m_waitingPackets, std::move(work));
        else
            m_droppedPackets++;
    }

    [[nodiscard]] uint64_t droppedPackets() const
    {
        return m_droppedPackets;
    }

  private:
    void postCounted(std::atomic_size_t &waiting, std::function<void()> work)
    {
        waiting++;
        post([&waiting, work = std::move(work)] {
            waiting--;
            work();
        });
    }

    NtsTask &m_task;
    PacketBound m_packetBound;
    std::atomic_size_t m_waiting{}, m_waitingPackets{};
    std::atomic_uint64_t m_droppedPackets{};
};

} // namespace cellproof
