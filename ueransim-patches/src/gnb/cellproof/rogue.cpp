// SPDX-License-Identifier: AGPL-3.0-only

#include "rogue.hpp"

#include <gnb/ngap/task.hpp>
#include <gnb/rrc/task.hpp>
#include <lib/cellproof/rrc.hpp>
#include <lib/cellproof/warning.hpp>
#include <utils/constants.hpp>

namespace nr::gnb
{

using namespace cellproof;
using Beacon = RogueSettings::Beacon;

// TS 24.501, 9.2, 9.3 and 9.7.
static constexpr uint8_t NAS_5GMM = 0x7E, NAS_PLAIN = 0x00;
static constexpr uint8_t SERVICE_REQUEST = 0x4C, SERVICE_REJECT = 0x4D, REGISTRATION_REJECT = 0x44;
static constexpr size_t SECURITY_HEADER_SIZE = 7;

// Frames under AS security start with such a byte.
static constexpr uint8_t FIRST_PROTECTED = 0xF0;

// A first NAS message is never ciphered, so anyone can answer it in kind.
static Bytes RejectFor(const Bytes &request, int cause)
{
    size_t start = request.at(1) == NAS_PLAIN ? 0 : SECURITY_HEADER_SIZE;
    uint8_t type = request.at(start + 2) == SERVICE_REQUEST ? SERVICE_REJECT : REGISTRATION_REJECT;
    return {NAS_5GMM, NAS_PLAIN, type, static_cast<uint8_t>(cause)};
}

Rogue::Rogue(TaskBase &base, const Settings &settings)
    : m_base{base}, m_position{settings.position}, m_settings{*settings.rogue},
      m_journal{base.logBase->makeUniqueLogger("rogue")}, m_mailbox{*base.ngapTask}, m_air{m_mailbox, *this,
                                                                                           base.config->linkIp},
      m_cell{m_air, m_position}, m_console{base.config->name,
                                           m_mailbox,
                                           base.cliCallbackTask,
                                           {{"protection", "", "Show what the rogue has caught", 0,
                                             [this](auto &) { return m_journal.toYaml(); }}}}
{
    if (!m_settings.victim.empty())
        m_victim.emplace(m_settings.victim, cons::RadioLinkPort);
}

void Rogue::start()
{
    m_base.rrcTask->push(std::make_unique<NmGnbNgapToRrc>(NmGnbNgapToRrc::RADIO_POWER_ON));
    m_air.start();
}

bool Rogue::intercept(NtsMessage &message)
{
    if (auto *job = dynamic_cast<Job *>(&message))
        m_journal.guard(job->run);
    else if (auto *rrc = dynamic_cast<NmGnbRrcToRls *>(&message))
        (ChannelOf(rrc->channel) == Channel::MIB ? m_mib : m_ownSib1) = ToBytes(rrc->pdu);
    return true;
}

// Returns nothing while it has not heard enough.
Bytes Rogue::beacon() const
{
    if (m_ownSib1.empty() || (m_victim && m_victimSib1.empty()))
        return {};
    if (m_settings.beacon != Beacon::FORGE)
        return m_victimSib1;
    return m_victim ? EncodeSib1(m_ownSib1, DecodeSib1(m_victimSib1).container) : m_ownSib1;
}

void Rogue::onTick()
{
    m_cell.expire();
    if (!m_cell.beaconDue())
        return;

    // It listens to the victim as a UE does.
    if (m_victim)
    {
        Frame heartbeat{Channel::HEARTBEAT};
        heartbeat.position = m_position;
        m_air.send(*m_victim, heartbeat);
    }

    Bytes sib1 = beacon();
    if (sib1.empty())
        return;
    if (m_onAirAt == 0)
        m_onAirAt = Now() + m_settings.delayMs;
    if (Now() < m_onAirAt)
        return;
    m_journal.count("beacon");
    m_cell.broadcast(Frame{Channel::MIB, m_mib});
    m_cell.broadcast(Frame{Channel::SYSTEM_INFORMATION, sib1});
    if (!m_settings.warning.empty())
        m_cell.broadcast(
            Frame{Channel::SYSTEM_INFORMATION, EncodeWarning(m_settings.warning, m_victimWarningSignature)});
}

void Rogue::onFrame(const Frame &frame)
{
    if (frame.channel == Channel::SYSTEM_INFORMATION || frame.channel == Channel::DL_DCCH)
        return onVictimFrame(frame);
    if (m_onAirAt == 0 || Now() < m_onAirAt || !m_cell.hear(frame))
        return;

    if (frame.channel == Channel::UL_CCCH)
        m_cell.send(frame.sender, Frame{Channel::DL_CCCH, EncodeSetup()});
    else if (frame.channel == Channel::RANDOM_ACCESS)
        onHandover(frame);
    else if (frame.channel == Channel::UL_DCCH)
        onDcch(frame);
    else if (frame.channel == Channel::USER)
        m_journal.count("caught-packet");
}

void Rogue::onVictimFrame(const Frame &frame)
{
    if (frame.channel == Channel::DL_DCCH)
    {
        m_journal.note("harvested", "a frame that the victim cell meant for the UE");
        m_cell.send(m_lastCaught, frame);
    }
    else if (auto warning = DecodeWarning(frame.data))
        m_victimWarningSignature = warning->container;
    else if (m_settings.beacon != Beacon::STALE || m_victimSib1.empty())
        m_victimSib1 = frame.data;
}

void Rogue::onHandover(const Frame &access)
{
    m_journal.note("caught-handover", "a UE took this for its target cell");
    m_lastCaught = access.sender;
    if (!m_victim || m_settings.replayToVictim.empty())
        return;

    // The UE has just given away its C-RNTI at the real target.
    m_air.send(*m_victim, access);
    for (auto &recorded : m_settings.replayToVictim)
    {
        m_journal.count("replayed-to-victim");
        m_air.send(*m_victim, Frame{Channel::UL_DCCH, recorded});
    }
}

void Rogue::onDcch(const Frame &frame)
{
    if (frame.data.at(0) >= FIRST_PROTECTED)
        return replayToUe(frame.sender);

    Dcch message = DecodeUplink(frame.data);
    if (message.kind != CELLPROOF_RRC_SETUP_COMPLETE)
        return;
    m_journal.note("caught-access", "a UE sent its first NAS message here");
    replayToUe(frame.sender);

    for (auto &nas : m_settings.nasToUe)
        sendNas(frame.sender, nas);
    if (m_settings.rejectCause != 0)
        sendNas(frame.sender, RejectFor(message.nas, m_settings.rejectCause));
}

void Rogue::sendNas(uint64_t terminal, const Bytes &nas)
{
    Dcch transfer;
    transfer.kind = CELLPROOF_RRC_INFORMATION;
    transfer.nas = nas;
    m_cell.send(terminal, Frame{Channel::DL_DCCH, EncodeDownlink(transfer)});
}

void Rogue::replayToUe(uint64_t terminal)
{
    for (auto &recorded : m_settings.replayToUe)
    {
        m_journal.count("replayed-to-ue");
        m_cell.send(terminal, Frame{Channel::DL_DCCH, recorded});
    }
}

} // namespace nr::gnb
