// SPDX-License-Identifier: AGPL-3.0-only

#include "broadcast_sieve.hpp"

#include <lib/rls/rls_pdu.hpp>
#include <lib/rrc/rrc.hpp>

#include <linux/filter.h>
#include <sys/socket.h>

namespace nr::ue
{

// Offsets in a datagram of UERANSIM's radio link simulation.
static constexpr uint32_t MESSAGE_TYPE = 4, PDU_TYPE = 13, RRC_CHANNEL = 18;
// The sockets of a port are numbered in the order in which they were bound.
static constexpr uint32_t FIRST_SOCKET = 0, SECOND_SOCKET = 1;

static sock_filter SIEVE[] = {
    BPF_STMT(BPF_LD | BPF_B | BPF_ABS, MESSAGE_TYPE),
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, uint32_t(rls::EMessageType::HEARTBEAT_ACK), 5, 0),
    BPF_STMT(BPF_LD | BPF_B | BPF_ABS, PDU_TYPE),
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, uint32_t(rls::EPduType::RRC), 0, 4),
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, RRC_CHANNEL),
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, uint32_t(rrc::RrcChannel::BCCH_BCH), 1, 0),
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, uint32_t(rrc::RrcChannel::BCCH_DL_SCH), 0, 1),
    BPF_STMT(BPF_RET | BPF_K, SECOND_SOCKET),
    BPF_STMT(BPF_RET | BPF_K, FIRST_SOCKET),
};

bool SiftBroadcasts(int first, int second)
{
    sockaddr_storage storage{};
    auto *address = reinterpret_cast<sockaddr *>(&storage);
    socklen_t size = sizeof storage;
    getsockname(first, address, &size);

    // The port is shared only once it is bound, or the kernel could pick one that another UE shares.
    const int on = 1;
    const sock_fprog program{std::size(SIEVE), SIEVE};
    return bind(first, address, size) == 0 && getsockname(first, address, &size) == 0 &&
           setsockopt(first, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on) == 0 &&
           setsockopt(second, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on) == 0 && bind(second, address, size) == 0 &&
           setsockopt(second, SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &program, sizeof program) == 0;
}

} // namespace nr::ue
