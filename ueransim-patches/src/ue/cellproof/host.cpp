// SPDX-License-Identifier: AGPL-3.0-only

#include "host.hpp"
#include "broadcast_sieve.hpp"

#include <ue/nas/task.hpp>
#include <ue/rrc/task.hpp>
#include <utils/constants.hpp>

namespace nr::ue
{

using namespace cellproof;

static std::vector<InetAddress> SearchList(const UeConfig &config)
{
    std::vector<InetAddress> list;
    for (auto &address : config.gnbSearchList)
        list.emplace_back(address, cons::RadioLinkPort);
    return list;
}

Host::Host(TaskBase &base, const Settings &settings)
    : m_base{base}, m_stock{*base.rrcTask}, m_settings{settings},
      m_journal{base.logBase->makeUniqueLogger(base.config->getLoggerPrefix() + "cellproof")}, m_mailbox{*base.rrcTask},
      m_nasMailbox{*base.nasTask}, m_nas{base, settings.test,
                                         [this](Sessions usable) {
                                             m_mailbox.post([this, usable] { onUserPlane(usable); });
                                         }},
      m_library{settings.library}, m_node{m_library, {CELLPROOF_ROLE_UE, settings.rest, settings.file, {}, 0, {}}},
      m_searchList{SearchList(*base.config)}, m_radio{m_searchList}, m_broadcasts{m_searchList},
      m_doorbell{*base.rrcTask}, m_console{base.config->getNodeName(), m_mailbox, base.cliCallbackTask, commands()},
      m_position{settings.position}
{
    m_waiter.add(m_doorbell.descriptor(), TASK_INPUT);
    auto first = m_radio.sockets(), second = m_broadcasts.sockets();
    for (size_t i = 0; i < first.size(); i++)
    {
        m_waiter.add(first[i], RADIO_INPUT);
        if (SiftBroadcasts(first[i], second[i]))
            continue;
        m_waiter.add(second[i], RADIO_INPUT);
        m_sifted = false;
    }
}

void Host::start()
{
    m_nasMailbox.post([this] { m_nas.start(); });
    m_metronome.emplace([this] { onBeat(); });
}

std::unique_lock<std::mutex> Host::pause()
{
    return std::unique_lock{m_mutex};
}

void Host::addDevice(int psi, int descriptor)
{
    m_devices.add(psi, descriptor);
}

void Host::removeDevice(int psi)
{
    m_devices.remove(psi);
}

bool Host::interceptNas(NtsMessage &message)
{
    if (m_nas.keysWereDeleted())
        m_mailbox.post([this] { raise(Message{CELLPROOF_NAS_RESET}); });
    return m_nas.intercept(message);
}

void Host::amend(nas::RegistrationRequest &request)
{
    m_nas.amend(request);
}

void Host::amend(nas::ServiceRequest &request)
{
    m_nas.amend(request);
}

void Host::onAccept(const std::optional<nas::IEPduSessionStatus> &known,
                    const std::optional<nas::IEPduSessionReactivationResult> &failed)
{
    m_nas.onAccept(known, failed);
}

void Host::onUnsent(int psi)
{
    m_nasMailbox.post([this, psi] { m_nas.onUnsent(psi); });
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

void Host::take(NtsMessage &message)
{
    if (auto *job = dynamic_cast<Job *>(&message))
        job->run();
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
            m_stock.handleNasSapMessage(*nas);
    }
    // The rest is UERANSIM's cycle of cell selection, which selectCell replaces.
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
        if (action.bearer == CELLPROOF_SIGNALLING)
            return send(action.peer, Frame{Channel::UL_DCCH, action.data});
        m_uplinkHeld = false;
        return send(action.peer, Frame{Channel::USER, action.data, action.bearer});
    case CELLPROOF_DELIVER:
        if (action.bearer == CELLPROOF_SIGNALLING)
            onDcch(action.peer, action.data);
        else if (!m_devices.write(action.bearer, action.data))
            m_journal.count("packet-dropped");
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
    readEverySib1();
    std::string yaml = "position: [" + std::to_string(m_position.x) + ", " + std::to_string(m_position.y) + ", " +
                       std::to_string(m_position.z) + "]\n";
    auto camped = m_transmitters.find(m_base.shCtx.currentCell.get().cellId);
    yaml += "nci: " + (camped == m_transmitters.end() ? "null" : NciText(camped->second.sib1.nci)) + "\n";
    for (auto &action : m_node.handle(Message{CELLPROOF_STATUS}))
        yaml += action.text;
    return yaml + m_journal.toYaml();
}

} // namespace nr::ue
