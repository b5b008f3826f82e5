// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <lib/cellproof/mailbox.hpp>
#include <ue/nts.hpp>

namespace nr::ue
{

class NasMm;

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

    explicit NasBridge(TaskBase &base) : m_base{base}
    {
    }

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

  private:
    NasMm &mm();
    void screen(const OctetString &pdu);
    void abortProcedure();
    bool wantUserPlane();
    void requestService();

    TaskBase &m_base;
    bool m_hasKeys{};
};

} // namespace nr::ue
