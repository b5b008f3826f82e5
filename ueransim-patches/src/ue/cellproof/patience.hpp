// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <algorithm>
#include <cstdint>

namespace nr::ue
{

// Keeps a UE from blaming a cell for time that the UE itself lost. After it was held up, its last message may
// only just have gone out, so its timers wait. They never wait for long, or a flood could stop them.
class Patience
{
  public:
    void onDelay(int64_t now, int64_t delay)
    {
        if (delay < NOTICEABLE_MS)
            return;
        if (!m_waiting)
            m_latest = now + LONGEST_MS;
        m_waiting = true;
        m_until = std::min(m_latest, std::max(m_until, now) + 2 * delay);
    }

    bool timersMayRun(int64_t now)
    {
        m_waiting = now < m_until;
        return !m_waiting;
    }

  private:
    static constexpr int64_t NOTICEABLE_MS = 50, LONGEST_MS = 3000;

    bool m_waiting{};
    int64_t m_until{}, m_latest{};
};

} // namespace nr::ue
