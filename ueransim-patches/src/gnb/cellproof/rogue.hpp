// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "cell.hpp"
#include "hooks.hpp"
#include "settings.hpp"

#include <lib/cellproof/journal.hpp>

namespace nr::gnb
{

// A fake base station for tests, on the simulated radio only. It has no core, no keys and no libcellproof:
// it knows what it hears. It keeps whoever comes, and serves nobody.
class Rogue : public Extension, cellproof::Air::Listener
{
  public:
    Rogue(TaskBase &base, const Settings &settings);

    void start() override;
    bool intercept(NtsMessage &message) override;

  private:
    void onTick() override;
    void onFrame(const cellproof::Frame &frame) override;
    void onVictimFrame(const cellproof::Frame &frame);
    void onHandover(const cellproof::Frame &access);
    void onDcch(const cellproof::Frame &frame);
    void sendNas(uint64_t terminal, const cellproof::Bytes &nas);
    void replayToUe(uint64_t terminal);
    [[nodiscard]] cellproof::Bytes beacon() const;

    TaskBase &m_base;
    const Vector3 m_position;
    const RogueSettings &m_settings;
    cellproof::Journal m_journal;
    cellproof::Mailbox m_mailbox;
    cellproof::Air m_air;
    Cell m_cell;
    cellproof::Console m_console;

    std::optional<InetAddress> m_victim;
    cellproof::Bytes m_mib, m_ownSib1, m_victimSib1, m_victimWarningSignature;
    // When it goes on the air; 0 until it has a beacon.
    int64_t m_onAirAt{};
    // The UE in whose name it is talking to the victim.
    uint64_t m_lastCaught{};
};

} // namespace nr::gnb
