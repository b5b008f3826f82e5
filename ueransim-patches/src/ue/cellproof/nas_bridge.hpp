// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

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

    NasBridge(TaskBase &base, NasTestSettings test) : m_base{base}, m_test{test}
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

  private:
    NasMm &mm();
    void screen(const OctetString &pdu);
    void hastenTimers();
    void abortProcedure();
    void forgetRegistration();
    bool wantUserPlane();
    void requestService();

    TaskBase &m_base;
    const NasTestSettings m_test;
    bool m_hasKeys{};
};

} // namespace nr::ue
