// SPDX-License-Identifier: AGPL-3.0-only

#include "metronome.hpp"

#include <chrono>
#include <map>
#include <mutex>
#include <thread>

namespace nr::ue
{

namespace
{

struct Shared
{
    std::mutex mutex;
    std::map<const Metronome *, std::function<void()>> listeners;

    Shared()
    {
        std::thread{[this] {
            for (;;)
                beat();
        }}.detach();
    }

    void beat()
    {
        const std::chrono::milliseconds period{Metronome::BEAT_MS};
        std::this_thread::sleep_for(period - std::chrono::steady_clock::now().time_since_epoch() % period);
        std::lock_guard lock{mutex};
        for (auto &[owner, onBeat] : listeners)
            onBeat();
    }
};

// Never destroyed: UERANSIM exits from a signal handler while its threads run.
Shared &TheShared()
{
    static Shared &shared = *new Shared;
    return shared;
}

} // namespace

Metronome::Metronome(std::function<void()> onBeat)
{
    std::lock_guard lock{TheShared().mutex};
    TheShared().listeners[this] = std::move(onBeat);
}

Metronome::~Metronome()
{
    std::lock_guard lock{TheShared().mutex};
    TheShared().listeners.erase(this);
}

} // namespace nr::ue
