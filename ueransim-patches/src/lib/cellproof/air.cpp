// SPDX-License-Identifier: AGPL-3.0-only

#include "air.hpp"

#include <poll.h>

namespace cellproof
{

static constexpr int TICK_MS = 40;

Air::Air(Mailbox &mailbox, Listener &listener, const std::string &linkIp)
    : Radio{linkIp}, m_mailbox{mailbox}, m_listener{listener}, m_socket{sockets().front()}
{
}

Air::~Air()
{
    quit();
}

void Air::passOnFrames()
{
    std::lock_guard lock{m_receiving};
    receive([this](Frame frame) {
        bool isPacket = frame.channel == Channel::USER;
        auto hear = [&listener = m_listener, heard = std::move(frame)] { listener.onFrame(heard); };
        if (isPacket)
            m_mailbox.offerPacket(std::move(hear));
        else
            m_mailbox.offer(std::move(hear));
    });
}

void Air::afterPending(std::function<void()> work)
{
    passOnFrames();
    m_mailbox.offer(std::move(work));
}

void Air::onLoop()
{
    pollfd readable{m_socket, POLLIN, 0};
    ::poll(&readable, 1, static_cast<int>(std::max<int64_t>(0, m_nextTick - Now())));

    // Frames go before the tick, so that no timer ends while its answer waits unread.
    passOnFrames();
    if (Now() >= m_nextTick)
    {
        m_nextTick = Now() + TICK_MS;
        m_mailbox.offer([&listener = m_listener] { listener.onTick(); });
    }
}

void Air::onStart()
{
}

void Air::onQuit()
{
}

} // namespace cellproof
