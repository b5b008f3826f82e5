// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <cstdint>
#include <functional>

namespace nr::ue
{

// While it exists, one thread that all UEs of the process share calls its function at each beat. Go's scheduler
// takes longer to admit another thread than a UE needs for its periodic work, so that is not done on its own.
class Metronome
{
  public:
    // Beats fall on the multiples of this.
    static constexpr int64_t BEAT_MS = 20;

    explicit Metronome(std::function<void()> onBeat);
    Metronome(const Metronome &) = delete;
    ~Metronome();
};

} // namespace nr::ue
