// SPDX-License-Identifier: AGPL-3.0-only

// Lets UERANSIM, stock or patched, reach the AMF where the kernel has no SCTP. Preloaded, it turns each
// SCTP socket into a Unix SOCK_SEQPACKET connection to $CELLPROOF_N2_SOCKET, one PDU to a message.
#define _GNU_SOURCE

#include <dlfcn.h>
#include <errno.h>
#include <netinet/in.h>
#include <netinet/sctp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define PATH_VARIABLE "CELLPROOF_N2_SOCKET"

// The function that this file's function of the same name hides.
#define NEXT(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

enum state
{
    NOT_OURS,
    CREATED,   // its first read reports the association
    CONNECTED, // its reads give PDUs, and then report the shutdown
    SHUT_DOWN,
};

// UERANSIM uses select, so its descriptors stay below this.
#define MAX_DESCRIPTORS FD_SETSIZE

static atomic_int states[MAX_DESCRIPTORS];

static enum state state_of(int fd)
{
    return fd >= 0 && fd < MAX_DESCRIPTORS ? states[fd] : NOT_OURS;
}

int socket(int domain, int type, int protocol)
{
    if (protocol != IPPROTO_SCTP || (domain != AF_INET && domain != AF_INET6))
        return NEXT(socket)(domain, type, protocol);

    int fd = NEXT(socket)(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (fd >= MAX_DESCRIPTORS)
    {
        close(fd);
        errno = EMFILE;
        return -1;
    }
    if (fd >= 0)
        states[fd] = CREATED;
    return fd;
}

int close(int fd)
{
    if (state_of(fd) != NOT_OURS)
        states[fd] = NOT_OURS;
    return NEXT(close)(fd);
}

int connect(int fd, __CONST_SOCKADDR_ARG address, socklen_t length)
{
    if (state_of(fd) == NOT_OURS)
        return NEXT(connect)(fd, address, length);

    struct sockaddr_un amf = {.sun_family = AF_UNIX};
    const char *path = getenv(PATH_VARIABLE);
    if (!path || !*path || strlen(path) >= sizeof amf.sun_path)
    {
        fprintf(stderr, "sctp-shim: set " PATH_VARIABLE " to the AMF's N2 socket, in at most %zu bytes\n",
                sizeof amf.sun_path - 1);
        errno = EDESTADDRREQ;
        return -1;
    }
    strcpy(amf.sun_path, path);
    return NEXT(connect)(fd, (const struct sockaddr *)&amf, sizeof amf);
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t length)
{
    if (state_of(fd) != NOT_OURS && level == IPPROTO_SCTP)
        return 0;
    return NEXT(setsockopt)(fd, level, name, value, length);
}

int getsockopt(int fd, int level, int name, void *value, socklen_t *length)
{
    if (state_of(fd) == NOT_OURS || level != IPPROTO_SCTP || name != SCTP_STATUS ||
        *length < sizeof(struct sctp_status))
        return NEXT(getsockopt)(fd, level, name, value, length);

    *(struct sctp_status *)value = (struct sctp_status){.sstat_assoc_id = fd, .sstat_instrms = 1, .sstat_outstrms = 1};
    return 0;
}

int sctp_bindx(int fd, struct sockaddr *addresses, int count, int flags)
{
    return state_of(fd) == NOT_OURS ? NEXT(sctp_bindx)(fd, addresses, count, flags) : 0;
}

int sctp_sendmsg(int fd, const void *pdu, size_t size, struct sockaddr *to, socklen_t to_length, uint32_t ppid,
                 uint32_t flags, uint16_t stream, uint32_t lifetime, uint32_t context)
{
    if (state_of(fd) == NOT_OURS)
        return NEXT(sctp_sendmsg)(fd, pdu, size, to, to_length, ppid, flags, stream, lifetime, context);

    ssize_t sent;
    do
        sent = send(fd, pdu, size, MSG_NOSIGNAL);
    while (sent < 0 && errno == EINTR);
    // UERANSIM does not survive a failed send. Its reader is about to learn that the AMF has gone.
    return sent < 0 && (errno == EPIPE || errno == ECONNRESET) ? (int)size : (int)sent;
}

static int notify(void *buffer, size_t size, int *flags, uint16_t association_state)
{
    struct sctp_assoc_change change = {
        .sac_type = SCTP_ASSOC_CHANGE, .sac_length = sizeof change, .sac_state = association_state};
    if (size > sizeof change)
        size = sizeof change;
    memcpy(buffer, &change, size);
    *flags = MSG_EOR | MSG_NOTIFICATION;
    return (int)size;
}

int sctp_recvmsg(int fd, void *buffer, size_t size, struct sockaddr *from, socklen_t *from_length,
                 struct sctp_sndrcvinfo *info, int *flags)
{
    switch (state_of(fd))
    {
    case NOT_OURS:
        return NEXT(sctp_recvmsg)(fd, buffer, size, from, from_length, info, flags);
    case CREATED:
        states[fd] = CONNECTED;
        return notify(buffer, size, flags, SCTP_COMM_UP);
    case CONNECTED:
        break;
    case SHUT_DOWN:
        for (;;)
            pause(); // until UERANSIM cancels this thread
    }

    for (;;)
    {
        ssize_t received = recv(fd, buffer, size, MSG_TRUNC);
        if (received < 0 && errno == EINTR)
            continue;
        if (received <= 0)
        {
            states[fd] = SHUT_DOWN;
            return notify(buffer, size, flags, SCTP_COMM_LOST);
        }
        if ((size_t)received <= size)
        {
            *flags = MSG_EOR;
            return (int)received;
        }
        fprintf(stderr, "sctp-shim: dropped a PDU of %zd bytes; the reader takes %zu\n", received, size);
    }
}
