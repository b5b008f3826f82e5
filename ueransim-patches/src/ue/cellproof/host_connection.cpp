// SPDX-License-Identifier: AGPL-3.0-only

// The UE's RRC connection (TS 38.331, 5.3).
#include "host.hpp"

#include <ue/nas/task.hpp>
#include <ue/rrc/task.hpp>

namespace nr::ue
{

using namespace cellproof;

static constexpr int64_t T300_MS = 2000;

// The security header of a connection's first message says that it is not ciphered (TS 24.501, 4.4.6 and 9.3.1).
static bool MayComeFirst(const Bytes &nas)
{
    constexpr int INTEGRITY_PROTECTED = 1;
    return (nas.at(1) & 0x0F) <= INTEGRITY_PROTECTED;
}

void Host::onUplinkNas(Bytes nas)
{
    if (m_state == State::CONNECTED)
        return raise(event(CELLPROOF_NAS_UPLINK, std::move(nas)));
    // What NAS meant for the last connection must not open another: it is about to abort that procedure.
    if (m_state == State::SETTING_UP || m_unknownToNas > 0 || !MayComeFirst(nas))
        return;

    // The cell that NAS last saw may have been barred since.
    readEverySib1();
    selectCell();
    m_serving = m_base.shCtx.currentCell.get().cellId;
    if (m_serving == 0)
    {
        m_disconnecting = Recovery::RESUME;
        return;
    }
    // A gNB ignores a UE that it has not heard lately, as when the UE was held up.
    sendHeartbeats();
    beAlert();
    m_state = State::SETTING_UP;
    m_setupDeadline = Now() + T300_MS;
    m_firstNas = nas;
    m_stock.startConnectionEstablishment(ToOctets(std::move(nas)));
}

void Host::onCcch(int peer, const Bytes &pdu)
{
    if (m_state != State::SETTING_UP || peer != m_serving)
        return;
    // Anyone can send an RRCReject, so it ends nothing before T300 does.
    auto transaction = DecodeSetupOrReject(pdu);
    if (!transaction)
        return;

    readEverySib1();
    m_transaction = *transaction;
    m_state = State::CONNECTED;
    m_stock.switchState(ERrcState::RRC_CONNECTED);
    m_base.nasTask->push(std::make_unique<NmUeRrcToNas>(NmUeRrcToNas::RRC_CONNECTION_SETUP));
    raise(event(CELLPROOF_CONNECTED, std::exchange(m_firstNas, {})));
}

void Host::onDcch(uint64_t peer, const Bytes &pdu)
{
    beAlert();
    Dcch message = DecodeDownlink(pdu);
    Message received = event(message.kind, message.nas);
    received.peer = peer;
    received.container = message.container;
    if (message.kind == CELLPROOF_RRC_RECONFIGURATION)
    {
        readEverySib1();
        received.cell.pci = message.pci;
        received.cell.arfcn = message.arfcn;
        received.ncc = message.ncc;
        m_targetRnti = message.rnti;
    }
    m_transaction = message.transaction;
    raise(received);
}

void Host::sendDcch(const Message &action)
{
    Dcch message;
    message.kind = action.kind;
    message.transaction = m_transaction;
    message.nas = action.data;
    message.container = action.container;

    if (action.kind == CELLPROOF_RRC_SETUP_COMPLETE)
    {
        auto identity = m_base.shCtx.providedGuti.get();
        if (identity || (identity = m_base.shCtx.providedTmsi.get()))
            message.sTmsi = identity->toTmsiValue();
    }
    else if (action.kind == CELLPROOF_RRC_MEASUREMENT_REPORT)
    {
        message.servingDbm = m_transmitters.at(m_serving).dbm;
        for (auto &candidate : survey())
            if (candidate.peer != static_cast<uint64_t>(m_serving))
                message.neighbours.push_back({candidate.cell.pci, candidate.power});
    }

    Message send = event(CELLPROOF_SEND, EncodeUplink(message));
    if (action.peer != 0)
        send.peer = action.peer;
    raise(send);
}

// Changes the serving cell of a connected UE.
void Host::tuneTo(uint64_t peer)
{
    m_serving = static_cast<int>(peer);
    auto found = m_transmitters.find(m_serving);
    if (found == m_transmitters.end())
        return m_mailbox.post([this] { loseLink(); });

    const Sib1 &sib1 = found->second.sib1;
    m_base.shCtx.currentCell.set({m_serving, ECellCategory::SUITABLE_CELL, sib1.plmn, sib1.tac});
    // NAS checks each message for access barring in the current cell, so UERANSIM must know that cell.
    show(m_serving);
}

void Host::access(uint64_t peer)
{
    tuneTo(peer);
    send(peer, Frame{Channel::RANDOM_ACCESS, {uint8_t(m_targetRnti >> 8), uint8_t(m_targetRnti)}});
    raise(Message{CELLPROOF_SOURCE_KEPT});
}

void Host::onUserPlane(Sessions usable)
{
    // NAS may not know yet that the connection has gone.
    if (m_state == State::CONNECTED)
        m_userPlane = usable;
}

void Host::loseLink()
{
    if (m_state != State::IDLE)
        raise(event(CELLPROOF_LINK_LOST));
}

void Host::finishDisconnect()
{
    Recovery recovery = *std::exchange(m_disconnecting, std::nullopt);
    if (m_state == State::CONNECTED)
        m_stock.switchState(ERrcState::RRC_IDLE);
    m_state = State::IDLE;
    m_serving = 0;
    m_userPlane.reset();
    m_uplinkHeld = false;

    // Falling silent under the old identity is how a gNB learns that the link has gone.
    m_radio.renewIdentity();
    sendHeartbeats();

    m_unknownToNas++;
    m_nasMailbox.post([this, recovery] {
        m_mailbox.post([this] { m_unknownToNas--; });
        m_nas.onDisconnect(recovery);
    });
    selectCell();
}

} // namespace nr::ue
