// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <lib/cellproof/descriptor.hpp>

#include <bitset>

#include <sys/epoll.h>

namespace nr::ue
{

// Lets one thread sleep until any of its inputs has something new. Any thread may add one, and closing it
// takes it away. It reports each arrival once, so the reader must remember what it left unread.
class Waiter
{
  public:
    static constexpr int INPUTS = 32, FOR_EVER = -1;
    using Inputs = std::bitset<INPUTS>;

    void add(int descriptor, int input)
    {
        epoll_event wanted{EPOLLIN | EPOLLET, {}};
        wanted.data.u32 = input;
        if (epoll_ctl(m_epoll.get(), EPOLL_CTL_ADD, descriptor, &wanted) != 0)
            throw std::system_error(errno, std::generic_category(), "cannot wait for a descriptor");
    }

    Inputs wait(int milliseconds)
    {
        epoll_event events[INPUTS];
        Inputs news;
        int count = epoll_wait(m_epoll.get(), events, INPUTS, milliseconds);
        for (int i = 0; i < count; i++)
            if (events[i].events & EPOLLIN)
                news.set(events[i].data.u32);
        return news;
    }

  private:
    cellproof::Descriptor m_epoll{epoll_create1(EPOLL_CLOEXEC), "an epoll instance"};
};

} // namespace nr::ue
