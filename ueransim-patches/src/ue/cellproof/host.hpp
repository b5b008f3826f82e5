// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "devices.hpp"
#include "hooks.hpp"
#include "metronome.hpp"
#include "nas_bridge.hpp"
#include "patience.hpp"

#include <deque>
#include <map>

#include <lib/cellproof/doorbell.hpp>
#include <lib/cellproof/journal.hpp>
#include <lib/cellproof/library.hpp>
#include <lib/cellproof/radio.hpp>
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
// Its private side runs under its mutex, on the RRC task's thread or, for timers, on the metronome's. UERANSIM's RRC
// still selects cells and handles paging.
class Host : public Extension
{
  public:
    Host(TaskBase &base, const Settings &settings);

    void start() override;
    void turn() override;
    std::unique_lock<std::mutex> pause() override;
    void addDevice(int psi, int descriptor) override;
    void removeDevice(int psi) override;
    bool interceptNas(NtsMessage &message) override;
    void amend(nas::RegistrationRequest &request) override;
    void amend(nas::ServiceRequest &request) override;
    void onAccept(const std::optional<nas::IEPduSessionStatus> &known,
                  const std::optional<nas::IEPduSessionReactivationResult> &failed) override;
    void onUnsent(int psi) override;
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
        int unansweredHeartbeats{};
        Bytes mib;
        // The SIB1 that was read last, and a later one that can wait.
        cellproof::Sib1 sib1;
        Bytes unreadSib1;
        int64_t sib1Arrived{}, sib1Due{};
        // What UERANSIM's cell selection was last shown.
        Bytes shownMib, shownSib1;
        std::string verdict;

        [[nodiscard]] bool isRejected() const
        {
            return verdict == "sib1-rejected";
        }
    };

    static constexpr int64_t PLMN_CHOICE_MS = 4000;
    // The waiter's inputs, after the sessions' devices.
    static constexpr int RADIO_INPUT = CELLPROOF_MAX_BEARER + 1, TASK_INPUT = RADIO_INPUT + 1;

    enum class State
    {
        IDLE,
        SETTING_UP,
        CONNECTED,
    };

    // host.cpp
    void take(NtsMessage &message);
    void raise(const Message &event);
    void perform(const Message &action);
    void onNotice(const Message &notice);
    Message event(uint32_t kind, Bytes data = {}) const;
    std::vector<cellproof::Command> commands();
    std::string describe();

    // host_loop.cpp
    static int64_t NextPhase();
    void onBeat();
    [[nodiscard]] bool isBehind() const;
    void attend(Waiter::Inputs news);
    void step(const std::function<void()> &work);
    void listen(const cellproof::Radio &radio);
    void onArrival(cellproof::Frame frame);
    void workOffBacklog(size_t frames);
    void beAlert();
    void tick();
    void keepInTouch();
    [[nodiscard]] Sessions sendable() const;
    void sendUplink();

    // host_broadcast.cpp
    void onSystemInformation(int peer, const cellproof::Frame &frame);
    void readSib1(int peer);
    void readSib1sDueBy(int64_t time);
    void readEverySib1();
    void onWarning(int peer, const cellproof::Warning &warning);
    void showWarning(const Message &accepted);

    // host_coverage.cpp
    void onFrame(const cellproof::Frame &frame);
    void onHeartbeatAck(const cellproof::Frame &frame);
    void sendHeartbeats();
    void expireTransmitters();
    void send(uint64_t peer, const cellproof::Frame &frame) const;
    [[nodiscard]] int peerOf(uint64_t identity) const;
    std::vector<Message> candidates();
    std::vector<Message> survey();
    void show(int peer);
    void scan();
    void selectCell();

    // host_connection.cpp
    void onUplinkNas(Bytes nas);
    void onCcch(int peer, const Bytes &pdu);
    void onDcch(uint64_t peer, const Bytes &pdu);
    void sendDcch(const Message &action);
    void tuneTo(uint64_t peer);
    void access(uint64_t peer);
    void onUserPlane(Sessions usable);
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
    const std::vector<InetAddress> m_searchList;
    // The second only listens, to the broadcasts that are sifted from the first.
    cellproof::Radio m_radio, m_broadcasts;
    bool m_sifted = true;
    cellproof::Doorbell m_doorbell;
    Waiter m_waiter;
    Devices m_devices{m_waiter};
    cellproof::Console m_console;

    std::deque<cellproof::Frame> m_backlog;
    size_t m_backlogPackets{};
    cellproof::PacketBound m_packetBound;
    Patience m_patience;
    int64_t m_lastTurn = cellproof::Now();
    int64_t m_nextReport{}, m_alertUntil{};
    std::atomic_int64_t m_nextTick{};
    // Where in each period this UE reports, so that those of a process do not all speak at once.
    const int64_t m_phase = NextPhase();
    bool m_skippedHeartbeat{};

    // The sessions that have a user plane, and those with packets that wait for one.
    Sessions m_userPlane, m_stuck;
    bool m_uplinkHeld{};

    Vector3 m_position;
    std::map<int, Transmitter> m_transmitters;
    int m_lastPeer{};
    std::string m_lastWarning;
    int m_scanPeriods{};
    bool m_scanning = true;
    int64_t m_plmnChoiceDue{};

    State m_state = State::IDLE;
    int m_serving{};
    int64_t m_setupDeadline{};
    Bytes m_firstNas;
    // From the network's last messages, for the answers to them.
    long m_transaction{};
    uint16_t m_targetRnti{};
    // The ends of connections that NAS has yet to learn of.
    int m_unknownToNas{};
    // Set by Disconnect, until the actions that may follow it have been seen.
    std::optional<Recovery> m_disconnecting;

    std::mutex m_mutex;
    // Last, so that it stops first.
    std::optional<Metronome> m_metronome;
};

} // namespace nr::ue
