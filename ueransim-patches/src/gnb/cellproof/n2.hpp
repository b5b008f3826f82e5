// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "sessions.hpp"
#include "settings.hpp"

#include <gnb/nts.hpp>
#include <lib/cellproof/library.hpp>

extern "C"
{
    struct ASN_NGAP_NGAP_PDU;
    struct ASN_NGAP_SourceNGRANNode_ToTargetNGRANNode_TransparentContainer;
}

namespace nr::gnb
{

// NGAP (TS 38.413) for the host. It handles what bears on keys, sessions and mobility, and leaves the rest to
// UERANSIM's NGAP task, whose thread and UE contexts it shares.
class N2
{
  public:
    using Message = cellproof::Message;
    using Bytes = cellproof::Bytes;

    N2(TaskBase &base, const Settings &settings, const cellproof::Library &library, N3 &n3,
       std::function<void(const Message &)> raise, std::function<void(int64_t sTmsi)> page);

    [[nodiscard]] bool isUp() const
    {
        return m_up;
    }

    void onSctp(const NmGnbSctp &message);
    void onConnectFailure();
    void reconnectIfDue();
    void perform(const Message &action);
    void addContainer(UniqueBuffer &pdu);
    void onDownlinkNas(uint32_t ue, Bytes nas);

    // Keeps what RRC setup said until the Initial UE Message.
    void expect(uint32_t ue, long establishmentCause, std::optional<int64_t> sTmsi);
    void forget(uint32_t ue);
    [[nodiscard]] bool hasSession(uint32_t ue) const;
    // The UE's NR algorithms as the AMF last gave them, in YAML.
    [[nodiscard]] std::string describeCapabilities(uint32_t ue) const;

    // A UE context travels as a Handover Request, over Xn too: that has all that a target needs.
    Bytes exportContext(uint32_t ue, const Neighbour &target);
    void importContext(uint32_t ue, const Bytes &handoverRequest);

  private:
    using Pdu = ASN_NGAP_NGAP_PDU;
    using SourceToTarget = ASN_NGAP_SourceNGRANNode_ToTargetNGRANNode_TransparentContainer;

    // What became of the sessions in one request.
    struct Outcome
    {
        std::vector<long> opened, failed;
    };

    // What UERANSIM's NgapUeContext lacks.
    struct Context
    {
        long establishmentCause{};
        std::optional<int64_t> sTmsi;
        Bytes securityCapabilities; // the encoded IE
        std::map<long, Session> sessions;
        // Of an Initial Context Setup that is still to be answered.
        Outcome setup;
    };

    // n2.cpp
    void receive(const Bytes &bytes, uint16_t stream);
    void raise(uint32_t kind, Pdu &pdu);
    Message event(uint32_t kind, uint32_t ue);
    NgapAmfContext &amf();
    NgapUeContext &stockContext(uint32_t ue);
    NgapUeContext &newStockContext(uint32_t ue);
    uint16_t nextStream();
    uint32_t findUe(Pdu &pdu);
    void send(const Message &action, asn::Unique<Pdu> pdu);
    void sendWithoutContext(int64_t amfUeId, int64_t ranUeId, asn::Unique<Pdu> pdu);

    // n2_dispatch.cpp
    bool dispatch(Pdu &pdu, const Bytes &encoded);

    // n2_context.cpp
    void sendInitialUe(const Message &action);
    void onContextSetup(Pdu &pdu);
    void onPaging(Pdu &pdu);
    void onReleaseCommand(Pdu &pdu);
    void onErrorIndication(Pdu &pdu);
    void readUeParameters(uint32_t ue, Pdu &pdu);

    // n2_sessions.cpp
    void openSession(uint32_t ue, long id, Session session);
    bool tryOpenSession(uint32_t ue, long id, Session session, Outcome &outcome);
    void closeSession(uint32_t ue, long id);
    void sendContextSetupResponse(const Message &action);
    void onSessionSetup(Pdu &pdu);
    void onSessionRelease(Pdu &pdu);

    // n2_handover.cpp
    void addSourceToTarget(Pdu &pdu, uint32_t ue, const Neighbour &target);
    void sendHandoverRequired(const Message &action);
    void onHandoverCommand(Pdu &pdu);
    void sendHandoverCancel(const Message &action);
    void onHandoverRequest(Pdu &pdu, const Bytes &encoded);
    void sendHandoverRequestAck(const Message &action);
    void sendHandoverFailure();
    void sendHandoverNotify(const Message &action);
    void sendPathSwitch(const Message &action);
    void onPathSwitchAck(Pdu &pdu);

    // n2_forwarding.cpp
    void proposeForwarding(uint32_t ue, SourceToTarget &container);
    void acceptForwarding(uint32_t ue, const SourceToTarget &container);
    void takeForwardingTunnels(uint32_t ue, Pdu &command);
    void sendStatusTransfer(const Message &action);
    void onStatusTransfer(Pdu &pdu);

    TaskBase &m_base;
    NgapTask &m_stock;
    const Settings &m_settings;
    const cellproof::Library &m_library;
    N3 &m_n3;
    std::function<void(const Message &)> m_raise;
    std::function<void(int64_t)> m_page;

    // Each implies the one before. UERANSIM starts the first attempt.
    bool m_connecting = true, m_associated{}, m_up{};
    int64_t m_reconnectAt{};
    std::map<uint32_t, Context> m_contexts;
    // The containers of the PDUs that are being received and sent.
    Bytes m_inbound, m_outbound;
    // The AMF UE NGAP ID of the Handover Request that is being answered.
    int64_t m_requestId{};
};

} // namespace nr::gnb
