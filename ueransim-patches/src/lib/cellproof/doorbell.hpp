// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "descriptor.hpp"

#include <mutex>
#include <shared_mutex>
#include <unordered_map>

#include <sys/eventfd.h>

class NtsTask;

namespace cellproof
{

// Lets one of UERANSIM's tasks wait for its queue and for sockets at once: the descriptor becomes readable
// whenever the task is woken. It is all in this header, as UERANSIM's utilities link to nothing of ours.
class Doorbell
{
  public:
    explicit Doorbell(const NtsTask &task) : m_task{task}, m_bell{eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "an eventfd"}
    {
        std::lock_guard lock{All().mutex};
        All().bellOfTask[&task] = m_bell.get();
    }

    ~Doorbell()
    {
        std::lock_guard lock{All().mutex};
        All().bellOfTask.erase(&m_task);
    }

    [[nodiscard]] int descriptor() const
    {
        return m_bell.get();
    }

    // Does nothing for a task without a doorbell.
    static void Ring(const NtsTask &task)
    {
        std::shared_lock lock{All().mutex};
        if (auto found = All().bellOfTask.find(&task); found != All().bellOfTask.end())
            eventfd_write(found->second, 1);
    }

  private:
    struct Registry
    {
        std::shared_mutex mutex;
        std::unordered_map<const NtsTask *, int> bellOfTask;
    };

    // Never destroyed: UERANSIM exits from a signal handler while its threads run.
    static Registry &All()
    {
        static Registry &registry = *new Registry;
        return registry;
    }

    const NtsTask &m_task;
    Descriptor m_bell;
};

} // namespace cellproof
