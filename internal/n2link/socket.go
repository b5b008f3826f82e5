package n2link

import (
	"cmp"
	"errors"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// writeTimeout is how long a peer that has stopped reading can hold up whoever
// writes to it.
const writeTimeout = 2 * time.Second

// Our sockets never block, so Go's scheduler need not be told of a call. Telling it
// wakes its monitor thread, whose polling costs an idle AMF more than the call does.
// The monitor also preempts goroutines, so one call in announcedOneIn still wakes it,
// and no flood can hold a core.
const announcedOneIn = 32

var calls atomic.Uint32

// transfer is sendmsg or recvmsg.
func transfer(trap, fd uintptr, data, control []byte, flags int) (transferred, error) {
	part := unix.Iovec{Base: unsafe.SliceData(data)}
	part.SetLen(len(data))
	message := unix.Msghdr{Iov: &part, Iovlen: 1, Control: unsafe.SliceData(control)}
	message.SetControllen(len(control))
	size, errno := uintptr(0), unix.EINTR
	for errno == unix.EINTR {
		if calls.Add(1)%announcedOneIn == 0 {
			size, _, errno = unix.Syscall(trap, fd, uintptr(unsafe.Pointer(&message)), uintptr(flags|unix.MSG_DONTWAIT))
		} else {
			size, _, errno = unix.RawSyscall(trap, fd, uintptr(unsafe.Pointer(&message)), uintptr(flags|unix.MSG_DONTWAIT))
		}
	}
	if errno != 0 {
		return transferred{}, errno
	}
	return transferred{int(size), int(message.Controllen), int(message.Flags)}, nil
}

type transferred struct{ size, controlSize, flags int }

// socket is what both kinds of link stand on.
type socket struct {
	net.Conn
	raw    syscall.RawConn
	remote address
}

func (s *socket) RemoteAddr() net.Addr { return s.remote }

// awaitInput leaves any error for the read that follows to find.
func (s *socket) awaitInput() {
	woken := false
	_ = s.raw.Read(func(fd uintptr) (done bool) {
		if woken {
			return true
		}
		// Go's poller tells only of input that comes from now on.
		input, atOnce := unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}, unix.Timespec{}
		ready, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&input)), 1, uintptr(unsafe.Pointer(&atOnce)), 0, 0, 0)
		woken = true
		return ready > 0 || errno != 0
	})
}

func (s *socket) receive(data, control []byte) (got transferred, err error) {
	if closed := s.raw.Read(func(fd uintptr) (done bool) {
		got, err = transfer(unix.SYS_RECVMSG, fd, data, control, 0)
		return !errors.Is(err, unix.EAGAIN)
	}); closed != nil {
		return transferred{}, closed
	}
	return got, os.NewSyscallError("recvmsg", err)
}

// send ends the association if it fails. It sets a timer only while it has to wait.
func (s *socket) send(pdu, control []byte) (_ int, err error) {
	waiting := false
	closed := s.raw.Write(func(fd uintptr) (done bool) {
		_, err = transfer(unix.SYS_SENDMSG, fd, pdu, control, unix.MSG_NOSIGNAL)
		if full := errors.Is(err, unix.EAGAIN); full != waiting {
			var deadline time.Time
			if waiting = full; full {
				deadline = time.Now().Add(writeTimeout)
			}
			_ = s.SetWriteDeadline(deadline) // which fails only once the socket is closed
		}
		return !waiting
	})
	if err = cmp.Or(closed, os.NewSyscallError("sendmsg", err)); err != nil {
		_ = s.Close()
		return 0, err
	}
	return len(pdu), nil
}
