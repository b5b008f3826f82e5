// SPDX-License-Identifier: AGPL-3.0-only

#include "host.hpp"

#include <ue/nas/task.hpp>
#include <ue/rrc/task.hpp>
#include <utils/constants.hpp>

namespace nr::ue
{

using namespace cellproof;

// Also the period of measurement reports and of cell selection.
static constexpr int64_t HEARTBEAT_MS = 200;
// A UE listens to every cell before its first choice, or it would settle for the quickest.
static constexpr int64_t SCAN_MS = 600;

Host::Host(TaskBase &base, const Settings &settings)
    : m_base{base}, m_stock{*base.rrcTask}, m_settings{settings}, m_journal{base.logBase->makeUniqueLogger(
                                                                      base.config->getLoggerPrefix() + "cellproof")},
      m_mailbox{*base.rrcTask}, m_nasMailbox{*base.nasTask}, m_nas{base, settings.test}, m_library{settings.library},
      m_node{m_library, {CELLPROOF_ROLE_UE, settings.rest, settings.file, {}, 0, {}}}, m_air{m_mailbox, *this},
      m_console{base.config->getNodeName(), m_mailbox, base.cliCallbackTask, commands()}, m_position{settings.position}
{
    for (auto &address : base.config->gnbSearchList)
        m_searchList.emplace_back(address, cons::RadioLinkPort);
}

void Host::start()
{
    m_mailbox.post([this] {
        m_scanEnd = Now() + SCAN_MS;
        m_plmnChoiceDue = m_scanEnd + PLMN_CHOICE_MS;
    });
    m_nasMailbox.post([this] { m_nas.start(); });
    m_air.start();
}

bool Host::interceptNas(NtsMessage &message)
{
    if (m_nas.keysWereDeleted())
        m_mailbox.post([this] { raise(Message{CELLPROOF_NAS_RESET}); });
    return m_nas.intercept(message);
}

void Host::onNasKeys(const OctetString &kAmf)
{
    m_nas.onKeys();
    Message keys{CELLPROOF_NAS_KEYS};
    std::copy_n(kAmf.data(), std::min<size_t>(kAmf.length(), keys.key.size()), keys.key.begin());
    m_mailbox.post([this, keys] { raise(keys); });
}

// The one event from another thread: NAS needs the answer at once, and it changes no state.
OctetString Host::usimChallenge(const OctetString &rand)
{
    Message challenge{CELLPROOF_AKA_CHALLENGE};
    challenge.cell = CellOf(m_base.shCtx.getCurrentPlmn(), 0);
    challenge.data = ToBytes(rand);
    for (auto &action : m_node.handle(challenge))
        if (action.kind == CELLPROOF_AKA_CHALLENGE)
            return ToOctets(action.data);
    throw std::runtime_error("no challenge for the USIM");
}

bool Host::mayRoamIn(const Plmn &plmn) const
{
    return m_settings.visitedPlmn == plmn;
}

bool Host::interceptRrc(NtsMessage &message)
{
    bool taken = true;
    m_journal.guard([&] { taken = take(message); });
    if (m_disconnecting)
        m_journal.guard([this] { finishDisconnect(); });
    return taken;
}

bool Host::take(NtsMessage &message)
{
    if (auto *job = dynamic_cast<Job *>(&message))
        job->run();
    else if (auto *packet = dynamic_cast<NmUeNasToRls *>(&message))
    {
        Message send = event(CELLPROOF_SEND, ToBytes(packet->pdu));
        send.bearer = static_cast<uint8_t>(packet->psi);
        if (m_state == State::CONNECTED)
            raise(send);
    }
    else if (auto *rrc = dynamic_cast<NmUeRrcToRls *>(&message))
    {
        // UERANSIM's RRCSetupRequest.
        if (rrc->present == NmUeRrcToRls::RRC_PDU_DELIVERY && m_state == State::SETTING_UP)
            send(rrc->cellId, Frame{ChannelOf(rrc->channel), ToBytes(rrc->pdu)});
    }
    else if (auto *nas = dynamic_cast<NmUeNasToRrc *>(&message))
    {
        if (nas->present == NmUeNasToRrc::UPLINK_NAS_DELIVERY)
            onUplinkNas(ToBytes(nas->nasPdu));
        else if (nas->present == NmUeNasToRrc::LOCAL_RELEASE_CONNECTION)
        {
            // NAS gave the connection up itself, and has its own plans.
            raise(event(CELLPROOF_RRC_RELEASE));
            m_disconnecting = Recovery::NONE;
        }
        else if (nas->present == NmUeNasToRrc::RRC_NOTIFY)
            selectCell();
        else
            return false;
    }
    // The rest is UERANSIM's cycle of cell selection, which selectCell replaces.
    return true;
}

// Returns an event about the serving transmitter.
Message Host::event(uint32_t kind, Bytes data) const
{
    Message event{kind};
    event.peer = m_serving;
    event.data = std::move(data);
    return event;
}

void Host::raise(const Message &event)
{
    for (auto &action : m_node.handle(event))
        m_journal.guard([&] { perform(action); });
}

void Host::perform(const Message &action)
{
    switch (action.kind)
    {
    case CELLPROOF_NOTICE:
        return onNotice(action);
    case CELLPROOF_OTHER_SI:
        return showWarning(action);
    case CELLPROOF_TRANSMIT:
        return send(action.peer, Frame{action.bearer == CELLPROOF_SIGNALLING ? Channel::UL_DCCH : Channel::USER,
                                       action.data, action.bearer});
    case CELLPROOF_DELIVER:
        if (action.bearer == CELLPROOF_SIGNALLING)
            onDcch(action.peer, action.data);
        else
        {
            auto packet = std::make_unique<NmUeRlsToNas>(NmUeRlsToNas::DATA_PDU_DELIVERY);
            packet->psi = action.bearer;
            packet->pdu = ToOctets(action.data);
            m_base.nasTask->push(std::move(packet));
        }
        return;
    case CELLPROOF_NAS_DOWNLINK: {
        auto delivery = std::make_unique<NmUeRrcToNas>(NmUeRrcToNas::NAS_DELIVERY);
        delivery->nasPdu = ToOctets(action.data);
        m_base.nasTask->push(std::move(delivery));
        return;
    }
    case CELLPROOF_RRC_SETUP_COMPLETE:
    case CELLPROOF_RRC_INFORMATION:
    case CELLPROOF_RRC_SECURITY_MODE_COMPLETE:
    case CELLPROOF_RRC_MEASUREMENT_REPORT:
    case CELLPROOF_RRC_RECONFIGURATION_COMPLETE:
        return sendDcch(action);
    case CELLPROOF_ACCESS:
        return access(action.peer);
    case CELLPROOF_RETURN:
        return tuneTo(action.peer);
    case CELLPROOF_DISCONNECT:
        m_disconnecting = Recovery::NONE;
        return;
    case CELLPROOF_RESUME:
        m_disconnecting = Recovery::RESUME;
        return;
    case CELLPROOF_REAUTHENTICATE:
        m_disconnecting = Recovery::REAUTHENTICATE;
        return;
    case CELLPROOF_REGISTER:
        return m_nasMailbox.post([this] { m_nas.registerAgain(); });
    }
}

void Host::onNotice(const Message &notice)
{
    // Each broadcast gets a verdict. Only a change is worth a line.
    auto sender = m_transmitters.find(static_cast<int>(notice.peer));
    bool isVerdict = notice.name == "sib1-verified" || notice.name == "sib1-rejected";
    if (isVerdict && sender != m_transmitters.end() &&
        std::exchange(sender->second.verdict, notice.name) == notice.name)
        m_journal.count(notice.name);
    else
        m_journal.note(notice);
}

void Host::onTick()
{
    raise(Message{CELLPROOF_TICK});
    if (m_state == State::SETTING_UP && Now() >= m_setupDeadline)
        loseLink();
    if (Now() < m_nextHeartbeat)
        return;

    m_nextHeartbeat = Now() + HEARTBEAT_MS;
    sendHeartbeats();
    expireTransmitters();
    if (m_state == State::CONNECTED)
        raise(event(CELLPROOF_MEASURE));
    else
        selectCell();
}

std::vector<Command> Host::commands()
{
    auto move = [this](const Arguments &xyz) {
        auto axis = [&xyz](int i) { return static_cast<int>(ParseNumber(xyz[i], INT32_MIN, INT32_MAX)); };
        m_position = {axis(0), axis(1), axis(2)};
        sendHeartbeats();
        return "Moved";
    };
    auto registerAgain = [this](const Arguments &) {
        m_nasMailbox.post([this] { m_nas.registerAgain(); });
        return "Mobility registration requested";
    };
    auto reauthenticate = [this](const Arguments &) {
        m_nasMailbox.post([this] { m_nas.reauthenticate(); });
        return "Initial registration requested";
    };
    return {
        {"move", " <x> <y> <z>", "Move the UE", 3, move},
        {"register", "", "Perform a mobility registration", 0, registerAgain},
        {"reauthenticate", "", "Register anew, for a new K_AMF, without leaving the connection", 0, reauthenticate},
        {"protection", "", "Show the UE's defences, its cells and counted events", 0,
         [this](auto &) { return describe(); }},
    };
}

std::string Host::describe()
{
    std::string yaml = "position: [" + std::to_string(m_position.x) + ", " + std::to_string(m_position.y) + ", " +
                       std::to_string(m_position.z) + "]\n";
    auto camped = m_transmitters.find(m_base.shCtx.currentCell.get().cellId);
    yaml += "nci: " + (camped == m_transmitters.end() ? "null" : NciText(camped->second.sib1.nci)) + "\n";
    for (auto &action : m_node.handle(Message{CELLPROOF_STATUS}))
        yaml += action.text;
    return yaml + m_journal.toYaml();
}

} // namespace nr::ue
