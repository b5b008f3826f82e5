// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "mailbox.hpp"
#include "radio.hpp"

namespace cellproof
{

// A gNB's radio and its clock, on a thread that only listens. It hands everything to the mailbox's
// thread, because PDCP COUNTs must reach the air in the order they were used.
class Air : public NtsTask, public Radio
{
  public:
    struct Listener
    {
        virtual ~Listener() = default;
        virtual void onFrame(const Frame &frame) = 0;
        virtual void onTick() = 0;
    };

    Air(Mailbox &mailbox, Listener &listener, const std::string &linkIp);
    ~Air() override;

    // Posts work behind every frame that has reached the radio by now. Any thread may call it.
    void afterPending(std::function<void()> work);

  private:
    void passOnFrames();
    void onStart() override;
    void onLoop() override;
    void onQuit() override;

    Mailbox &m_mailbox;
    Listener &m_listener;
    const int m_socket;
    std::mutex m_receiving;
    int64_t m_nextTick{};
};

} // namespace cellproof
