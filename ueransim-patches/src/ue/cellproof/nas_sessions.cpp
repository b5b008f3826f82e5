// SPDX-License-Identifier: AGPL-3.0-only

// The user plane of the UE's sessions. UERANSIM takes being connected for having one, and never forgets a session.
#include "nas_bridge.hpp"

#include <ue/nas/task.hpp>

namespace nr::ue
{

// How soon a request that came to nothing is made again.
static constexpr int64_t RETRY_MS = 1000;
// After so many accepted requests without its user plane, a session is taken for lost.
static constexpr int MAX_REFUSALS = 3;

// Runs after anything that may have changed the state of NAS.
void NasBridge::superviseSessions()
{
    // No session outlives its registration, whether or not the network said so (TS 24.501, 5.5.1.2.4 and 5.6.1.5).
    if (mm().m_mmState == EMmState::MM_DEREGISTERED)
    {
        mm().m_sm->localReleaseAllSessions();
        m_requested.reset();
    }

    bool idle = mm().m_cmState == ECmState::CM_IDLE;
    Sessions active = mm().m_sm->getPduSessionStatus();
    m_dormant = idle ? active : m_dormant & active;
    if (Sessions usable = idle ? Sessions{} : ~m_dormant; std::exchange(m_usable, usable) != usable)
        m_onUserPlane(usable);

    Sessions pending;
    for (auto &transaction : mm().m_sm->m_procedureTransactions)
        if (transaction.state == EPtState::PENDING)
            pending.set(transaction.psi);
    m_unsent = idle ? pending : m_unsent & pending;

    if (mm().m_mmState != EMmState::MM_REGISTERED)
        return;
    if (!idle && m_unsent.any())
        resendRequests();
    if ((m_waiting & m_dormant).any() || (idle && m_unsent.any()))
        reconnect();
}

// UERANSIM drops a session's request if it is idle, or if RRC is too busy for the access check, as it always is
// during a command. It would try again only after 16 s.
void NasBridge::resendRequests()
{
    if (cellproof::Now() < m_nextResend)
        return;
    m_nextResend = cellproof::Now() + RETRY_MS;
    Sessions unsent = std::exchange(m_unsent, {});
    for (auto &transaction : mm().m_sm->m_procedureTransactions)
        if (transaction.state == EPtState::PENDING && unsent[transaction.psi])
            mm().m_sm->sendSmMessage(transaction.psi, *transaction.message);
}

void NasBridge::reconnect()
{
    // In that substate a timer starts the next try (TS 24.501, 5.2.3.2.3).
    if (mm().m_mmSubState == EMmSubState::MM_REGISTERED_ATTEMPTING_REGISTRATION_UPDATE || mm().hasPendingProcedure() ||
        !m_base.shCtx.hasActiveCell() || cellproof::Now() < m_nextReconnect)
        return;
    m_nextReconnect = cellproof::Now() + RETRY_MS;

    // At a Service Request on a live connection, free5GC derives a K_gNB that it never gives to the gNB.
    if (mm().m_cmState == ECmState::CM_CONNECTED)
        mm().localReleaseConnection(false);
    else
        requestService();
}

// Each new connection asks for every session's user plane (TS 24.501, 5.5.1.3.2 and 5.6.1.2), whatever its cause.
bool NasBridge::askForUserPlane(std::optional<nas::IEUplinkDataStatus> &status)
{
    if (mm().m_cmState != ECmState::CM_IDLE)
        return false;
    m_requested = mm().m_sm->getPduSessionStatus();
    if (m_requested.any())
        status.emplace().psi = m_requested;
    return m_requested.any();
}

void NasBridge::amend(nas::RegistrationRequest &request)
{
    askForUserPlane(request.uplinkDataStatus);
}

void NasBridge::amend(nas::ServiceRequest &request)
{
    // For signalling alone, free5GC would not read the list.
    auto &type = request.serviceType.serviceType;
    if (askForUserPlane(request.uplinkDataStatus) && type == nas::EServiceType::SIGNALLING &&
        !mm().isInNonAllowedArea())
        type = nas::EServiceType::DATA;
}

void NasBridge::onAccept(const std::optional<nas::IEPduSessionStatus> &known,
                         const std::optional<nas::IEPduSessionReactivationResult> &failed)
{
    Sessions requested = std::exchange(m_requested, {}), active = mm().m_sm->getPduSessionStatus();
    // A network that gives no result has not acted on the list (TS 24.501, 5.5.1.3.4 and 5.6.1.4.1).
    Sessions refused = failed ? requested & failed->psi : requested;
    m_dormant &= ~requested | refused;
    if (refused.none())
        m_nextReconnect = 0;

    for (size_t psi = 1; psi < active.size(); psi++)
    {
        if (requested[psi])
            m_refusals[psi] = refused[psi] ? m_refusals[psi] + 1 : 0;
        if (active[psi] && ((known && !known->psi[psi]) || m_refusals[psi] >= MAX_REFUSALS))
        {
            mm().m_logger->warn("The network has lost PDU session[%d]", static_cast<int>(psi));
            mm().m_sm->localReleaseSession(static_cast<int>(psi));
            m_refusals[psi] = 0;
        }
    }
}

} // namespace nr::ue
