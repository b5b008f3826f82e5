// SPDX-License-Identifier: AGPL-3.0-only

#include "host.hpp"

#include <gnb/ngap/task.hpp>
#include <gnb/nts.hpp>
#include <lib/cellproof/warning.hpp>

#include <fcntl.h>
#include <unistd.h>

namespace nr::gnb
{

using namespace cellproof;

// A crowd leaves as fast as the target and the core take it. All at once, UEs would wait too long for their tokens.
static constexpr size_t MAX_LEAVING = 24;
// A handover that takes longer is stuck, and must not hold the others up.
static constexpr int64_t LEAVING_MS = 2000;

Host::Host(TaskBase &base, const Settings &settings)
    : m_base{base}, m_settings{settings}, m_identity{CellOf(base.config->plmn, base.config->nci)},
      m_journal{base.logBase->makeUniqueLogger("cellproof")}, m_mailbox{*base.ngapTask}, m_library{settings.library},
      m_node{m_library, nodeConfig()}, m_air{m_mailbox, *this, base.config->linkIp}, m_cell{m_air, settings.position},
      m_n3{*base.config, m_mailbox, m_air, [this](const Message &event) { raise(event); }},
      m_n2{base,
           settings,
           m_library,
           m_n3,
           [this](const Message &event) { raise(event); },
           [this](int64_t sTmsi) { page(sTmsi); }},
      m_console{base.config->name, m_mailbox, base.cliCallbackTask, commands()}
{
    if (!settings.test.keyLog.empty())
        m_journal.note("test-only", "writing AS keys to " + settings.test.keyLog);
}

Node::Config Host::nodeConfig()
{
    auto onLink = [this](Message heard) { m_mailbox.offer([this, event = std::move(heard)] { raise(event); }); };
    return {CELLPROOF_ROLE_GNB,
            m_settings.rest,
            m_settings.file,
            m_identity,
            m_base.config->gnbIdLength,
            onLink,
            static_cast<uint32_t>(m_settings.inactivityMs)};
}

void Host::start()
{
    m_air.start();
    m_n3.start();
}

bool Host::intercept(NtsMessage &message)
{
    bool taken = true;
    m_journal.guard([&] {
        if (auto *job = dynamic_cast<Job *>(&message))
            job->run();
        else if (auto *sctp = dynamic_cast<NmGnbSctp *>(&message))
            m_n2.onSctp(*sctp);
        else if (auto *rrc = dynamic_cast<NmGnbRrcToRls *>(&message))
            onBroadcast(ChannelOf(rrc->channel), ToBytes(rrc->pdu));
        else
            taken = false;
    });
    return taken;
}

void Host::onN2ConnectFailure()
{
    m_mailbox.post([this] { m_n2.onConnectFailure(); });
}

void Host::onN2Send(UniqueBuffer &pdu)
{
    m_journal.guard([&] { m_n2.addContainer(pdu); });
}

void Host::onDownlinkNas(int ueId, const OctetString &nas)
{
    m_n2.onDownlinkNas(ueId, ToBytes(nas));
}

void Host::raise(const Message &event)
{
    if (!m_settings.test.keyLog.empty())
        logKey(event);
    for (auto &action : m_node.handle(event))
        m_journal.guard([&] { perform(action); });
}

// What a curious operator of this gNB could note down: each key that the AMF gives it.
void Host::logKey(const Message &event) const
{
    if (event.key == decltype(event.key){})
        return;
    int file = open(m_settings.test.keyLog.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0)
        throw std::runtime_error("cannot open " + m_settings.test.keyLog + ": " + strerror(errno));
    dprintf(file, "%s\n", OctetString::FromArray(event.key.data(), event.key.size()).toHexString().c_str());
    close(file);
}

void Host::perform(const Message &action)
{
    switch (action.kind)
    {
    case CELLPROOF_NOTICE:
        if (action.name == "handover-failed")
            m_leaving.erase(action.ue);
        return m_journal.note(action);
    case CELLPROOF_SIB1:
        m_cell.offerMib(m_mib);
        return m_cell.broadcast(Frame{Channel::SYSTEM_INFORMATION, EncodeSib1(m_sib1, action.container)});
    case CELLPROOF_OTHER_SI:
        return m_cell.broadcast(
            Frame{Channel::SYSTEM_INFORMATION, EncodeWarning(m_settings.warning, action.container)});
    case CELLPROOF_TRANSMIT:
        return transmit(action);
    case CELLPROOF_DELIVER:
        if (action.bearer == CELLPROOF_SIGNALLING)
            return onDcch(action.ue, action.data);
        return m_n3.perform(action);
    case CELLPROOF_FORWARDING_TUNNEL:
    case CELLPROOF_FORWARD:
    case CELLPROOF_FORWARD_END:
        return m_n3.perform(action);
    case CELLPROOF_RRC_INFORMATION:
    case CELLPROOF_RRC_SECURITY_MODE_COMMAND:
    case CELLPROOF_RRC_RECONFIGURATION:
    case CELLPROOF_RRC_RELEASE:
        return sendDcch(action);
    case CELLPROOF_ADMIT:
        return admit(action);
    case CELLPROOF_FORGET:
        m_leaving.erase(action.ue);
        dropLink(action.ue);
        return m_n2.forget(action.ue);
    default:
        return m_n2.perform(action);
    }
}

void Host::onTick()
{
    raise(Message{CELLPROOF_TICK});
    m_n2.reconnectIfDue();
    superviseLinks();

    if (m_n2.isUp() && !m_sib1.empty() && m_cell.beaconDue())
    {
        // In this order: the short signature relies on the chain in SIB1.
        sign(CELLPROOF_SIB1, m_sib1);
        if (!m_settings.warning.empty())
            sign(CELLPROOF_OTHER_SI, m_settings.warning);
    }
}

void Host::sign(uint32_t kind, const Bytes &broadcast)
{
    Message event{kind};
    event.cell = m_identity;
    event.data = broadcast;
    raise(event);
}

bool Host::hasRoomForHandover(uint32_t ue)
{
    int64_t stuckSince = Now() - LEAVING_MS;
    for (auto entry = m_leaving.begin(); entry != m_leaving.end();)
        entry = entry->second <= stuckSince ? m_leaving.erase(entry) : std::next(entry);
    return m_leaving.size() < MAX_LEAVING || m_leaving.count(ue) != 0;
}

void Host::startHandover(uint32_t ue, const Handover &handover)
{
    // NGAP hands over only a UE with a session. An idle one goes to the strongest cell by itself.
    if (!m_n2.hasSession(ue))
    {
        m_journal.note("released-to-reselect", "UE[" + std::to_string(ue) + "] has no PDU session to hand over");
        return raise(Message{CELLPROOF_RELEASE, ue});
    }
    m_journal.note("handover-start", "UE[" + std::to_string(ue) + "] to cell[" + NciText(handover.target->nci) +
                                         "] over " + (handover.overXn ? "Xn" : "N2"));
    Message start{handover.overXn ? CELLPROOF_START_XN_HANDOVER : CELLPROOF_START_N2_HANDOVER, ue};
    start.cell = CellOf(m_base.config->plmn, handover.target->nci);
    if (handover.overXn)
    {
        start.peer = handover.target->gnbId();
        start.data = m_n2.exportContext(ue, *handover.target);
    }
    m_leaving[ue] = Now();
    raise(start);
}

void Host::admit(const Message &action)
{
    Message answer{CELLPROOF_REFUSED, action.ue};
    m_journal.guard([&] {
        if (m_refusals < m_settings.test.refuseHandovers)
        {
            m_refusals++;
            throw std::runtime_error("handover refused, as test.refuseHandovers says");
        }
        m_n2.importContext(action.ue, action.data);
        Link *link = newLink(action.ue);
        if (!link)
            throw std::runtime_error("handover refused: the cell is full");
        link->open = true;

        Dcch command;
        command.pci = m_identity.pci;
        command.arfcn = m_identity.arfcn;
        command.rnti = link->rnti;
        command.ncc = action.ncc;
        answer.data = EncodeHandoverCommand(command);
        answer.kind = CELLPROOF_ADMITTED;
    });
    raise(answer);
    if (answer.kind == CELLPROOF_REFUSED)
        m_n2.forget(action.ue);
}

} // namespace nr::gnb
