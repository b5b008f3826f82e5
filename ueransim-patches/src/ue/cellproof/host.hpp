// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "hooks.hpp"
#include "nas_bridge.hpp"

#include <map>

#include <lib/cellproof/air.hpp>
#include <lib/cellproof/journal.hpp>
#include <lib/cellproof/library.hpp>
#include <lib/cellproof/rrc.hpp>
#include <lib/cellproof/section.hpp>
#include <lib/cellproof/warning.hpp>

namespace nr::ue
{

// The UE's cellproof section.
struct Settings : cellproof::CommonSettings
{
    std::optional<Plmn> visitedPlmn;
    NasTestSettings test;
};

// Hosts libcellproof's UE: turns what happens into events, and carries out the actions that come back.
// Its private side runs on the RRC task's thread. That task still selects cells and handles paging.
class Host : public Extension, cellproof::Air::Listener
{
  public:
    Host(TaskBase &base, const Settings &settings);

    void start() override;
    bool interceptRrc(NtsMessage &message) override;
    bool interceptNas(NtsMessage &message) override;
    void onNasKeys(const OctetString &kAmf) override;
    OctetString usimChallenge(const OctetString &rand) override;
    [[nodiscard]] bool mayRoamIn(const Plmn &plmn) const override;

  private:
    using Message = cellproof::Message;
    using Bytes = cellproof::Bytes;
    using Recovery = NasBridge::Recovery;

    // One sender on the air, whatever cell it claims to be. Its number is UERANSIM's cell ID and our peer.
    struct Transmitter
    {
        uint64_t identity{};
        InetAddress address;
        int dbm{};
        int64_t lastHeard{};
        Bytes mib;
        cellproof::Sib1 sib1;
        // What UERANSIM's cell selection was last shown.
        Bytes shownMib, shownSib1;
        std::string verdict;
    };

    static constexpr int64_t PLMN_CHOICE_MS = 4000;

    enum class State
    {
        IDLE,
        SETTING_UP,
        CONNECTED,
    };

    // host.cpp
    bool take(NtsMessage &message);
    void raise(const Message &event);
    void perform(const Message &action);
    void onNotice(const Message &notice);
    void onTick() override;
    Message event(uint32_t kind, Bytes data = {}) const;
    std::vector<cellproof::Command> commands();
    std::string describe();

    // host_coverage.cpp
    void onFrame(const cellproof::Frame &frame) override;
    void onHeartbeatAck(const cellproof::Frame &frame);
    void onSib1(int peer, const Bytes &pdu);
    void onWarning(int peer, const cellproof::Warning &warning);
    void showWarning(const Message &accepted);
    void sendHeartbeats();
    void expireTransmitters();
    void send(uint64_t peer, const cellproof::Frame &frame) const;
    [[nodiscard]] int peerOf(uint64_t identity) const;
    std::vector<Message> survey();
    void show(int peer);
    void selectCell();

    // host_connection.cpp
    void onUplinkNas(Bytes nas);
    void onCcch(int peer, const Bytes &pdu);
    void onDcch(uint64_t peer, const Bytes &pdu);
    void sendDcch(const Message &action);
    void tuneTo(uint64_t peer);
    void access(uint64_t peer);
    void loseLink();
    void finishDisconnect();

    TaskBase &m_base;
    UeRrcTask &m_stock;
    const Settings &m_settings;
    cellproof::Journal m_journal;
    cellproof::Mailbox m_mailbox, m_nasMailbox;
    NasBridge m_nas;
    cellproof::Library m_library;
    cellproof::Node m_node;
    cellproof::Air m_air;
    cellproof::Console m_console;

    Vector3 m_position;
    std::vector<InetAddress> m_searchList;
    std::map<int, Transmitter> m_transmitters;
    int m_lastPeer{};
    std::string m_lastWarning;
    int64_t m_nextHeartbeat{};
    int64_t m_scanEnd = INT64_MAX, m_plmnChoiceDue{};

    State m_state = State::IDLE;
    int m_serving{};
    int64_t m_setupDeadline{};
    Bytes m_firstNas;
    // From the network's last messages, for the answers to them.
    long m_transaction{};
    uint16_t m_targetRnti{};
    // Set by Disconnect, until the actions that may follow it have been seen.
    std::optional<Recovery> m_disconnecting;
};

} // namespace nr::ue
