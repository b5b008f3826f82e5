// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include <utils/nts.hpp>

namespace cellproof
{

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
        if (m_waiting >= MAX_WAITING)
            return;
        m_waiting++;
        post([this, work = std::move(work)] {
            m_waiting--;
            work();
        });
    }

  private:
    static constexpr int MAX_WAITING = 4096;

    NtsTask &m_task;
    std::atomic_int m_waiting{};
};

} // namespace cellproof
