// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "cell.hpp"
#include "hooks.hpp"
#include "mobility.hpp"
#include "n2.hpp"

#include <set>

#include <lib/cellproof/journal.hpp>
#include <lib/cellproof/library.hpp>

namespace nr::gnb
{

// Hosts libcellproof's gNB: turns what happens into events, and carries out the actions that come back.
// Everything here runs on the NGAP task's thread.
class Host : public Extension, cellproof::Air::Listener
{
  public:
    Host(TaskBase &base, const Settings &settings);

    void start() override;
    bool intercept(NtsMessage &message) override;
    void onN2ConnectFailure() override;
    void onN2Send(UniqueBuffer &pdu) override;
    void onDownlinkNas(int ueId, const OctetString &nas) override;

  private:
    using Message = cellproof::Message;

    // The radio side of one UE context.
    struct Link
    {
        uint16_t rnti{};
        // Whoever set it up or did random access for it. Only the keys tell the UE from an impostor.
        std::set<uint64_t> terminals;
        // When the link fails for want of a terminal; 0 while it has one or awaits its first.
        int64_t failsAt{};
        bool open{}; // known to libcellproof
        long establishmentCause{};
        Mobility mobility;
    };

    // host.cpp
    cellproof::Node::Config nodeConfig();
    void raise(const Message &event);
    void perform(const Message &action);
    void logKey(const Message &event) const;
    void onTick() override;
    void sign(uint32_t kind, const cellproof::Bytes &broadcast);
    void admit(const Message &action);
    bool hasRoomForHandover(uint32_t ue);
    void startHandover(uint32_t ue, const Handover &handover);

    // host_radio.cpp
    void onFrame(const cellproof::Frame &frame) override;
    void onSetupRequest(const cellproof::Frame &frame);
    void onRandomAccess(const cellproof::Frame &frame);
    void onBroadcast(cellproof::Channel channel, const cellproof::Bytes &pdu);
    void page(int64_t sTmsi);
    void onDcch(uint32_t ue, const cellproof::Bytes &pdu);
    void sendDcch(const Message &action);
    void transmit(const Message &action);
    Link *findLink(uint32_t ue);
    Link *newLink(uint32_t ue);
    void dropLink(uint32_t ue);
    void attach(uint64_t terminal, uint32_t ue);
    void detach(uint64_t terminal);
    void superviseLinks();

    // host_commands.cpp
    std::vector<cellproof::Command> commands();
    std::string forceHandover(const cellproof::Arguments &arguments);
    uint32_t findUe(const std::string &argument);
    std::string status(uint32_t ue);

    TaskBase &m_base;
    const Settings &m_settings;
    const cellproof_cell m_identity;
    cellproof::Journal m_journal;
    cellproof::Mailbox m_mailbox;
    cellproof::Library m_library;
    cellproof::Node m_node;
    cellproof::Air m_air;
    Cell m_cell;
    N3 m_n3;
    N2 m_n2;
    cellproof::Console m_console;

    cellproof::Bytes m_mib, m_sib1;
    std::map<uint32_t, Link> m_links;
    std::map<uint64_t, uint32_t> m_ueOfTerminal;
    std::map<uint16_t, uint32_t> m_ueOfRnti;
    // The UEs that are being handed over from here, and since when.
    std::map<uint32_t, int64_t> m_leaving;
    uint32_t m_lastUe{};
    uint16_t m_lastRnti{};
    int m_refusals{};
};

} // namespace nr::gnb
