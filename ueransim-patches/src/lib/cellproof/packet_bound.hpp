// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "message.hpp"

#include <atomic>

namespace cellproof
{

// How many user packets may wait in a queue that signalling also passes through. It takes the burst that ends a
// handover whole. A queue that never empties is a flood's, and is kept short.
class PacketBound
{
  public:
    bool admits(size_t waiting)
    {
        int64_t now = Now();
        if (waiting == 0)
            m_lastEmpty = now;
        return waiting < (now - m_lastEmpty < BURST_MS ? BURST : STANDING);
    }

  private:
    static constexpr size_t BURST = 8192, STANDING = 1024;
    static constexpr int64_t BURST_MS = 500;

    std::atomic_int64_t m_lastEmpty{};
};

} // namespace cellproof
