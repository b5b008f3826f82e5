// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "waiter.hpp"

#include <lib/cellproof/message.hpp>

#include <mutex>
#include <optional>

namespace nr::ue
{

// PDU sessions, by their IDs.
using Sessions = std::bitset<CELLPROOF_MAX_BEARER + 1>;

// The sessions' TUN devices. An uplink packet is read only when it can be sent, so the UE's one queue for
// them is the device's own, which the kernel bounds.
class Devices
{
  public:
    // A device is the waiter's input with its session's number.
    explicit Devices(Waiter &waiter) : m_waiter{waiter}
    {
    }

    // For UERANSIM's application task, which opens and closes the descriptor.
    void add(int psi, int descriptor);
    void remove(int psi);

    void notice(Waiter::Inputs news);
    // The sessions with packets to read.
    [[nodiscard]] Sessions waiting() const
    {
        return m_waiting;
    }

    std::optional<cellproof::Bytes> read(int psi);
    // Returns false if the session has no device that is up.
    bool write(int psi, const cellproof::Bytes &packet);

  private:
    Waiter &m_waiter;
    Sessions m_waiting;

    std::mutex m_mutex;
    std::array<std::optional<int>, Sessions{}.size()> m_descriptors;
};

} // namespace nr::ue
