// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "devices.hpp"

#include <lib/cellproof/mailbox.hpp>
#include <ue/nts.hpp>

namespace nr::ue
{

class NasMm;

struct NasTestSettings
{
    // UERANSIM's USIM takes no greater step at once.
    static constexpr int64_t MAX_SQN = int64_t{1} << 33;

    int64_t sqn{}; // the last that the USIM has seen
    bool quickTimers{};
};

// Steers UERANSIM's NAS through what a stock UE never meets. It runs on the NAS task's thread.
class NasBridge
{
  public:
    // What NAS does once its connection has gone.
    enum class Recovery
    {
        NONE,
        RESUME,
        REAUTHENTICATE,
    };

    // onUserPlane learns of each change in the sessions whose packets may be sent.
    NasBridge(TaskBase &base, NasTestSettings test, std::function<void(Sessions)> onUserPlane)
        : m_base{base}, m_test{test}, m_onUserPlane{std::move(onUserPlane)}
    {
    }

    void start();

    // Returns true if UERANSIM is to skip the message.
    bool intercept(NtsMessage &message);

    void onKeys()
    {
        m_hasKeys = true;
    }

    // True once after the keys of onKeys have gone.
    bool keysWereDeleted();

    void onDisconnect(Recovery recovery);
    void registerAgain();
    void reauthenticate();

    // These sessions have packets to send, and no user plane.
    void onUplinkWaiting(Sessions waiting)
    {
        m_waiting = waiting;
    }

    void onUnsent(int psi)
    {
        m_unsent.set(psi);
    }

    void amend(nas::RegistrationRequest &request);
    void amend(nas::ServiceRequest &request);
    void onAccept(const std::optional<nas::IEPduSessionStatus> &known,
                  const std::optional<nas::IEPduSessionReactivationResult> &failed);

  private:
    NasMm &mm();
    bool take(NtsMessage &message);
    void screen(const OctetString &pdu);
    void hastenTimers();
    void abortProcedure();
    void forgetRegistration();
    void requestService();

    // nas_sessions.cpp
    void superviseSessions();
    void resendRequests();
    void reconnect();
    bool askForUserPlane(std::optional<nas::IEUplinkDataStatus> &status);

    TaskBase &m_base;
    const NasTestSettings m_test;
    const std::function<void(Sessions)> m_onUserPlane;
    bool m_hasKeys{};
    // Set while the registration that is running is the one that opened the connection.
    bool m_openedToRegister{};

    // A dormant session is active and has no user plane. Requested ones await the network's answer.
    Sessions m_dormant, m_requested, m_usable, m_waiting;
    std::array<int, Sessions{}.size()> m_refusals{};
    // A request that these sessions have pending has not gone out on this connection.
    Sessions m_unsent;
    int64_t m_nextReconnect{}, m_nextResend{};
};

} // namespace nr::ue
