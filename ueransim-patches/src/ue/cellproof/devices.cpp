// SPDX-License-Identifier: AGPL-3.0-only

#include "devices.hpp"

#include <thread>

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

namespace nr::ue
{

// With our header and MAC, this still fits the largest frame that UERANSIM's radio takes.
static constexpr size_t MAX_PACKET = 16000;
// A whole TCP window waits here during a handover. The kernel's default is 500.
static constexpr int QUEUE_LENGTH = 4096;

// The device may be in another network namespace, which only a thread of its own can enter. If any step
// fails, the queue stays as it was.
static void LengthenQueue(int device)
{
    std::thread{[device] {
        int space = ioctl(device, TUNGETDEVNETNS);
        setns(space, CLONE_NEWNET);
        int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        if (ifreq request{}; ioctl(device, TUNGETIFF, &request) == 0)
        {
            request.ifr_qlen = QUEUE_LENGTH;
            ioctl(control, SIOCSIFTXQLEN, &request);
        }
        close(control);
        close(space);
    }}.join();
}

void Devices::add(int psi, int descriptor)
{
    LengthenQueue(descriptor);
    std::lock_guard lock{m_mutex};
    fcntl(descriptor, F_SETFL, O_NONBLOCK);
    m_waiter.add(descriptor, psi);
    m_descriptors.at(psi) = descriptor;
}

void Devices::remove(int psi)
{
    std::lock_guard lock{m_mutex};
    m_descriptors.at(psi).reset();
}

void Devices::notice(Waiter::Inputs news)
{
    m_waiting |= Sessions{news.to_ulong()};
}

std::optional<cellproof::Bytes> Devices::read(int psi)
{
    uint8_t packet[MAX_PACKET];
    std::lock_guard lock{m_mutex};
    auto descriptor = m_descriptors.at(psi);
    if (ssize_t size = descriptor ? ::read(*descriptor, packet, sizeof packet) : 0; size > 0)
        return cellproof::Bytes(packet, packet + size);
    m_waiting.reset(psi);
    return {};
}

bool Devices::write(int psi, const cellproof::Bytes &packet)
{
    std::lock_guard lock{m_mutex};
    auto descriptor = m_descriptors.at(psi);
    return descriptor && ::write(*descriptor, packet.data(), packet.size()) >= 0;
}

} // namespace nr::ue
