// SPDX-License-Identifier: AGPL-3.0-only

// The association with the AMF, and the way of a PDU in and out.
#include "n2.hpp"
#include "ngap.hpp"

#include <gnb/ngap/task.hpp>
#include <gnb/sctp/task.hpp>
#include <utils/common.hpp>

namespace nr::gnb
{

using namespace cellproof;

static constexpr int64_t RECONNECT_MS = 1000;
// No UE has this number.
static constexpr int PASSING_CONTEXT = -1;

static UniqueBuffer ToBuffer(const Bytes &bytes)
{
    auto *data = new uint8_t[bytes.size()];
    std::copy(bytes.begin(), bytes.end(), data);
    return {data, bytes.size()};
}

N2::N2(TaskBase &base, const Settings &settings, const Library &library, N3 &n3,
       std::function<void(const Message &)> raise, std::function<void(int64_t)> page)
    : m_base{base}, m_stock{*base.ngapTask},
      m_settings{settings}, m_library{library}, m_n3{n3}, m_raise{std::move(raise)}, m_page{std::move(page)}
{
}

NgapAmfContext &N2::amf()
{
    if (!m_associated)
        throw std::runtime_error("no association with the AMF");
    return *m_stock.m_amfCtx.begin()->second;
}

void N2::onConnectFailure()
{
    m_connecting = false;
    m_reconnectAt = Now() + RECONNECT_MS;
}

void N2::onSctp(const NmGnbSctp &message)
{
    if (!m_stock.m_amfCtx.count(message.clientId))
        return;
    if (message.present == NmGnbSctp::ASSOCIATION_SETUP && !m_associated)
    {
        m_associated = true;
        amf().association = {message.associationId, message.inStreams, message.outStreams};
        m_raise(Message{CELLPROOF_N2_UP});
    }
    else if (message.present == NmGnbSctp::ASSOCIATION_SHUTDOWN)
    {
        // UERANSIM deletes the AMF's context without these.
        auto &context = *m_stock.m_amfCtx.at(message.clientId);
        utils::ClearAndDelete(context.servedGuamiList);
        utils::ClearAndDelete(context.plmnSupportList);
        m_associated = m_up = false;
        onConnectFailure();
        m_stock.handleAssociationShutdown(message.clientId);
        m_raise(Message{CELLPROOF_N2_DOWN});
    }
    else if (message.present == NmGnbSctp::RECEIVE_MESSAGE)
        receive({message.buffer.data(), message.buffer.data() + message.buffer.size()}, message.stream);
}

// UERANSIM tries once. A cell has to outlive its AMF's restart.
void N2::reconnectIfDue()
{
    if (m_connecting || Now() < m_reconnectAt)
        return;
    while (!m_stock.m_amfCtx.empty())
        m_stock.deleteAmfContext(m_stock.m_amfCtx.begin()->first);
    m_stock.onStart();
    m_connecting = true;
}

void N2::receive(const Bytes &bytes, uint16_t stream)
{
    // UERANSIM's decoder refuses an IE that it does not know, so ours comes out first.
    Message lifted = m_library.liftContainer(bytes);
    m_inbound = std::move(lifted.container);
    if (lifted.kind == CELLPROOF_NG_PRIVATE)
        return m_raise(event(CELLPROOF_NG_PRIVATE, 0));

    asn::Unique<Pdu> pdu;
    try
    {
        pdu = Decode(APER, NEW_ASN(ASN_NGAP_NGAP_PDU), lifted.data);
    }
    catch (const std::runtime_error &)
    {
        m_stock.sendErrorIndication(amf().ctxId, NgapCause::Protocol_transfer_syntax_error);
        throw;
    }
    if (dispatch(*pdu, lifted.data))
        return;

    m_stock.handleSctpMessage(amf().ctxId, stream, ToBuffer(lifted.data));
    if (!m_up && amf().state == EAmfState::CONNECTED)
    {
        m_up = true;
        m_raise(event(CELLPROOF_NG_SETUP_RESPONSE, 0));
    }
}

// Returns the event for the PDU that is being received, with its container.
Message N2::event(uint32_t kind, uint32_t ue)
{
    Message event{kind, ue};
    event.container = std::exchange(m_inbound, {});
    return event;
}

void N2::raise(uint32_t kind, Pdu &pdu)
{
    Message outcome = event(kind, findUe(pdu));
    if (auto *cause = FIND_IE(pdu, Cause))
        outcome.text = ngap_utils::CauseToString(*cause);
    m_raise(outcome);
}

void N2::onDownlinkNas(uint32_t ue, Bytes nas)
{
    Message downlink = event(CELLPROOF_NG_DOWNLINK_NAS, ue);
    downlink.data = std::move(nas);
    m_raise(downlink);
}

uint32_t N2::findUe(Pdu &pdu)
{
    NgapIdPair ids{asn::GetSigned64(NEED_IE(pdu, AMF_UE_NGAP_ID)), NEED_IE(pdu, RAN_UE_NGAP_ID)};
    auto *context = m_stock.findUeByNgapIdPair(amf().ctxId, ids);
    if (!context)
        throw std::runtime_error("NGAP message for an unknown UE");
    return context->ctxId;
}

NgapUeContext &N2::stockContext(uint32_t ue)
{
    auto found = m_stock.m_ueCtx.find(static_cast<int>(ue));
    if (found == m_stock.m_ueCtx.end())
        throw std::runtime_error("UE[" + std::to_string(ue) + "] has no NGAP context");
    return *found->second;
}

NgapUeContext &N2::newStockContext(uint32_t ue)
{
    auto context = std::make_unique<NgapUeContext>(static_cast<int>(ue));
    context->associatedAmfId = amf().ctxId;
    context->uplinkStream = nextStream();
    context->ranUeNgapId = ++m_stock.m_ueNgapIdCounter;
    m_stock.deleteUeContext(context->ctxId);
    return *(m_stock.m_ueCtx[static_cast<int>(ue)] = context.release());
}

// Stream 0 is for signalling that concerns no UE (TS 38.412, 7).
uint16_t N2::nextStream()
{
    int streams = amf().association.outStreams;
    return amf().nextStream = streams > 1 ? amf().nextStream % (streams - 1) + 1 : 0;
}

void N2::perform(const Message &action)
{
    switch (action.kind)
    {
    case CELLPROOF_NG_SETUP_REQUEST:
        m_outbound = action.container;
        return m_stock.sendNgSetupRequest(amf().ctxId);
    case CELLPROOF_NG_PRIVATE: {
        auto send = std::make_unique<NmGnbSctp>(NmGnbSctp::SEND_MESSAGE);
        send->clientId = amf().ctxId;
        send->buffer = ToBuffer(m_library.privateMessage(action.container));
        m_base.sctpTask->push(std::move(send));
        return;
    }
    case CELLPROOF_NG_UPLINK_NAS: {
        auto pdu = NEW_PDU(UplinkNASTransport);
        Set(ADD_IE(*pdu, NAS_PDU, reject), action.data);
        return send(action, std::move(pdu));
    }
    case CELLPROOF_NG_RELEASE_REQUEST:
        m_outbound = action.container;
        m_stock.sendContextRelease(static_cast<int>(action.ue),
                                   action.name == "user-inactivity"
                                       ? NgapCause::RadioNetwork_user_inactivity
                                       : NgapCause::RadioNetwork_radio_connection_with_ue_lost);
        return m_outbound.clear();
    case CELLPROOF_NG_INITIAL_UE:
        return sendInitialUe(action);
    case CELLPROOF_NG_CONTEXT_SETUP_RESPONSE:
        return sendContextSetupResponse(action);
    case CELLPROOF_NG_HANDOVER_REQUIRED:
        return sendHandoverRequired(action);
    case CELLPROOF_NG_HANDOVER_CANCEL:
        return sendHandoverCancel(action);
    case CELLPROOF_NG_HANDOVER_REQUEST_ACK:
        return sendHandoverRequestAck(action);
    case CELLPROOF_NG_HANDOVER_FAILURE:
        return sendHandoverFailure();
    case CELLPROOF_NG_HANDOVER_NOTIFY:
        return sendHandoverNotify(action);
    case CELLPROOF_NG_PATH_SWITCH:
        return sendPathSwitch(action);
    case CELLPROOF_NG_STATUS_TRANSFER:
        return sendStatusTransfer(action);
    }
}

// UERANSIM adds the UE's IDs and location, encodes the PDU, and calls addContainer.
void N2::send(const Message &action, asn::Unique<Pdu> pdu)
{
    // A gNB that strips containers still needs its own cell key, so it leaves those about no UE alone.
    if (!m_settings.test.stripContainers)
        m_outbound = action.container;
    m_stock.sendNgapUeAssociated(static_cast<int>(action.ue), pdu.release());
    m_outbound.clear();
}

void N2::sendWithoutContext(int64_t amfUeId, int64_t ranUeId, asn::Unique<Pdu> pdu)
{
    NgapUeContext passing{PASSING_CONTEXT};
    passing.amfUeNgapId = amfUeId;
    passing.ranUeNgapId = ranUeId;
    passing.associatedAmfId = amf().ctxId;
    passing.uplinkStream = nextStream();
    m_stock.m_ueCtx[PASSING_CONTEXT] = &passing;
    m_stock.sendNgapUeAssociated(PASSING_CONTEXT, pdu.release());
    m_stock.m_ueCtx.erase(PASSING_CONTEXT);
}

void N2::addContainer(UniqueBuffer &pdu)
{
    if (m_outbound.empty())
        return;
    Bytes extended = m_library.addContainer({pdu.data(), pdu.data() + pdu.size()}, std::exchange(m_outbound, {}));
    // UniqueBuffer's assignment does not free what it replaces.
    UniqueBuffer original{std::move(pdu)};
    pdu = ToBuffer(extended);
}

} // namespace nr::gnb
