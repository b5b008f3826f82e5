// SPDX-License-Identifier: AGPL-3.0-only

#include "nas_bridge.hpp"

#include <ue/nas/task.hpp>

namespace nr::ue
{

NasMm &NasBridge::mm()
{
    return *m_base.nasTask->mm;
}

void NasBridge::start()
{
    if (m_test.sqn != 0)
        mm().m_usim->m_sqnMng->checkSqn(OctetString::FromOctet8(m_test.sqn).subCopy(2));
}

// These end a procedure that has lost a message, or start it again, after 10 s to 12 min (TS 24.501, 10.2 and 10.3).
void NasBridge::hastenTimers()
{
    constexpr int SECONDS = 2;
    auto hasten = [](UeTimer &timer) {
        if (timer.isRunning() && timer.getInterval() > SECONDS)
            timer.start(nas::IEGprsTimer2{SECONDS}, false);
    };
    auto &timers = *mm().m_timers;
    for (auto *timer : {&timers.t3502, &timers.t3510, &timers.t3511, &timers.t3517, &timers.t3521})
        hasten(*timer);
    for (auto &transaction : mm().m_sm->m_procedureTransactions)
        if (transaction.timer)
            hasten(*transaction.timer);
}

// Throws at an unprotected message on which UERANSIM would follow a null pointer.
void NasBridge::screen(const OctetString &pdu)
{
    auto message = nas::DecodeNasMessage(OctetView{pdu});
    auto *result = dynamic_cast<nas::AuthenticationResult *>(message.get());
    if (result && (!result->eapMessage.eap || !mm().m_usim->m_nonCurrentNsCtx))
        throw std::runtime_error("Authentication Result without an authentication");
}

bool NasBridge::intercept(NtsMessage &message)
{
    if (m_test.quickTimers)
        hastenTimers();
    m_openedToRegister = m_openedToRegister && mm().m_mmState == EMmState::MM_REGISTERED_INITIATED;
    bool taken = take(message);
    // Each change of state that UERANSIM makes by itself is followed by another message, so none is missed.
    superviseSessions();
    return taken;
}

bool NasBridge::take(NtsMessage &message)
{
    if (auto *job = dynamic_cast<cellproof::Job *>(&message))
    {
        job->run();
        return true;
    }
    auto *event = dynamic_cast<NmUeRrcToNas *>(&message);
    if (!event)
        return false;

    // UERANSIM deregisters if the cell changes under a procedure. RRC will take that procedure to the new cell.
    if (event->present == NmUeRrcToNas::ACTIVE_CELL_CHANGED)
        return mm().m_mmState != EMmState::MM_REGISTERED && mm().m_mmState != EMmState::MM_DEREGISTERED;

    if (event->present == NmUeRrcToNas::RRC_CONNECTION_SETUP)
        m_openedToRegister = mm().m_mmState == EMmState::MM_REGISTERED_INITIATED;

    // Its decoder throws at a malformed message, which any cell can send.
    try
    {
        if (event->present == NmUeRrcToNas::NAS_DELIVERY)
            screen(event->nasPdu);
        mm().handleRrcEvent(*event);
    }
    catch (const std::exception &error)
    {
        mm().m_logger->err("Malformed NAS message ignored: %s", error.what());
    }
    return true;
}

bool NasBridge::keysWereDeleted()
{
    if (!m_hasKeys || (mm().m_usim->m_currentNsCtx && mm().m_mmState != EMmState::MM_DEREGISTERED))
        return false;
    m_hasKeys = false;
    return true;
}

// Undoes a procedure whose connection has gone, so that it can start again without waiting for its timer.
void NasBridge::abortProcedure()
{
    if (mm().m_mmState == EMmState::MM_SERVICE_REQUEST_INITIATED)
    {
        mm().m_timers->t3517.stop();
        mm().switchMmState(EMmSubState::MM_REGISTERED_PS);
    }
    else if (mm().m_mmState == EMmState::MM_REGISTERED_INITIATED)
    {
        mm().m_timers->t3510.stop();
        auto type = mm().m_lastRegistrationRequest->registrationType.registrationType;
        if (type == nas::ERegistrationType::INITIAL_REGISTRATION ||
            type == nas::ERegistrationType::EMERGENCY_REGISTRATION)
            return mm().switchMmState(EMmSubState::MM_DEREGISTERED_PS);
        mm().switchMmState(EMmSubState::MM_REGISTERED_PS);
        mm().mobilityUpdatingRequired(ERegUpdateCause::CONNECTION_RECOVERY);
    }
}

void NasBridge::requestService()
{
    // Only an updated UE may ask for service (TS 24.501, 5.6.1.1), and in a new cell UERANSIM forgets that it is not.
    if (mm().m_storage->uState->get() != E5UState::U1_UPDATED)
        registerAgain();
    else if (mm().m_sm->getPduSessionStatus().any())
        mm().serviceRequestRequiredForData();
    else
        mm().serviceRequestRequiredForSignalling();
}

void NasBridge::onDisconnect(Recovery recovery)
{
    if (mm().m_mmState == EMmState::MM_NULL)
        return;

    // A release is the network's answer to the registration that opened the connection, and UERANSIM then waits
    // for T3511. Any other procedure has only crossed it on the way (TS 24.501, 5.5.1.2.7 and 5.6.1.7).
    if (!std::exchange(m_openedToRegister, false) || recovery != Recovery::NONE)
        abortProcedure();
    mm().switchCmState(ECmState::CM_IDLE);

    if (recovery == Recovery::RESUME && mm().m_mmState == EMmState::MM_REGISTERED)
        requestService();
    else if (recovery == Recovery::REAUTHENTICATE)
        forgetRegistration();
}

// UERANSIM then registers afresh by itself.
void NasBridge::forgetRegistration()
{
    mm().m_sm->localReleaseAllSessions();
    mm().m_storage->storedGuti->clear();
    mm().m_usim->m_currentNsCtx = {};
    mm().m_usim->m_nonCurrentNsCtx = {};
    mm().m_procCtl = {};
    mm().switchMmState(EMmSubState::MM_DEREGISTERED_PS);
}

// An initial registration is the one way to make free5GC authenticate a UE again. On a secured connection it
// must come under the old keys, which UERANSIM's own would delete first.
void NasBridge::reauthenticate()
{
    if (mm().m_mmState != EMmState::MM_REGISTERED)
        return mm().m_logger->warn("No re-authentication: the UE is not registered, or is in another procedure");
    if (mm().m_cmState == ECmState::CM_IDLE)
        return forgetRegistration();

    auto request = std::make_unique<nas::RegistrationRequest>();
    request->registrationType = {nas::EFollowOnRequest::FOR_PENDING, nas::ERegistrationType::INITIAL_REGISTRATION};
    request->mobileIdentity = mm().getOrGenerateSuci();
    request->mmCapability.emplace();
    request->ueSecurityCapability = mm().createSecurityCapabilityIe();
    if (mm().sendNasMessage(*request) != EProcRc::OK)
        return;

    forgetRegistration();
    mm().m_lastRegistrationRequest = std::move(request);
    mm().m_lastRegWithoutNsc = true;
    mm().switchMmState(EMmSubState::MM_REGISTERED_INITIATED_PS);
    mm().m_timers->t3510.start();
}

void NasBridge::registerAgain()
{
    mm().mobilityUpdatingRequired(ERegUpdateCause::CONNECTION_RECOVERY);
}

} // namespace nr::ue
