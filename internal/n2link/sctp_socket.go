package n2link

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"github.com/free5gc/sctp"
	"golang.org/x/sys/unix"
)

// Package sctp sets the options here, and package net does the rest, as it can
// adopt any stream socket. The connections of package sctp block a thread each,
// of which Go allows 10,000, have no deadlines, and print when they are closed.

// CheckSCTP reports why this kernel cannot open an SCTP socket, if it cannot.
func CheckSCTP() error {
	fd, err := openSocket(unix.AF_INET)
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

func openSocket(family int) (int, error) {
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if errors.Is(err, unix.EPROTONOSUPPORT) || errors.Is(err, unix.ESOCKTNOSUPPORT) {
		return fd, fmt.Errorf("the kernel has no SCTP: %w", err)
	}
	return fd, os.NewSyscallError("socket", err)
}

// withSocket lends use a new socket that suits hosts. What use keeps, it duplicates.
func withSocket(hosts []string, port int, use func(socket *os.File, fd int, addr *sctp.SCTPAddr) error) error {
	addr := &sctp.SCTPAddr{Port: port}
	for _, host := range hosts {
		ip, err := net.ResolveIPAddr("ip", host)
		if err != nil {
			return err
		}
		addr.IPAddrs = append(addr.IPAddrs, *ip)
	}
	family := unix.AF_INET
	if slices.ContainsFunc(addr.IPAddrs, func(a net.IPAddr) bool { return a.IP.To4() == nil }) {
		family = unix.AF_INET6 // which takes IPv4 addresses too
	}
	fd, err := openSocket(family)
	if err != nil {
		return err
	}
	socket := os.NewFile(uintptr(fd), "sctp")
	defer func() { _ = socket.Close() }()

	// An accepted socket inherits these, so they hold from its first message.
	options := sctp.NewSCTPConn(fd, nil)
	if err = errors.Join(
		options.SetDefaultSentParam(&sctp.SndRcvInfo{PPID: ngapPPID}),
		options.SubscribeEvents(sctp.SCTP_EVENT_DATA_IO|sctp.SCTP_EVENT_SHUTDOWN|sctp.SCTP_EVENT_ASSOCIATION),
		options.SetReadBuffer(MaxPDU),
		options.SetWriteBuffer(MaxPDU),
		options.SetNoDelay(1),
	); err == nil {
		err = use(socket, fd, addr)
	}
	if err != nil {
		return fmt.Errorf("SCTP %v: %w", addr, err)
	}
	return nil
}

type sctpListener struct {
	*net.TCPListener
	local address
}

// ListenSCTP listens on all of hosts, as one multi-homed endpoint.
func ListenSCTP(config *sctp.SocketConfig, hosts []string, port int) (listener Listener, err error) {
	err = withSocket(hosts, port, func(socket *os.File, fd int, addr *sctp.SCTPAddr) error {
		if err := configure(fd, config); err != nil {
			return err
		}
		if err := sctp.SCTPBind(fd, addr, sctp.SCTP_BINDX_ADD_ADDR); err != nil {
			return os.NewSyscallError("bind", err)
		}
		if err := unix.Listen(fd, unix.SOMAXCONN); err != nil {
			return os.NewSyscallError("listen", err)
		}
		adopted, err := net.FileListener(socket)
		if err == nil {
			listener = sctpListener{adopted.(*net.TCPListener), address{"sctp", addr.String()}}
		}
		return err
	})
	return listener, err
}

func configure(fd int, config *sctp.SocketConfig) error {
	options, init := sctp.NewSCTPConn(fd, nil), config.InitMsg
	err := errors.Join(
		// A restarted AMF must not wait for its old associations to end.
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		options.SetInitMsg(int(init.NumOstreams), int(init.MaxInstreams), int(init.MaxAttempts), int(init.MaxInitTimeout)),
	)
	if config.RtoInfo != nil {
		err = errors.Join(err, options.SetRtoInfo(*config.RtoInfo))
	}
	if config.AssocInfo != nil {
		err = errors.Join(err, options.SetAssocInfo(*config.AssocInfo))
	}
	return err
}

func (l sctpListener) Addr() net.Addr { return l.local }

func (l sctpListener) Accept() (Link, error) {
	conn, err := l.AcceptTCP()
	if err != nil {
		return nil, err
	}
	return newSCTPLink(conn, amfsID)
}

// DialSCTP connects to an AMF.
func DialSCTP(host string, port int) (link Link, err error) {
	err = withSocket([]string{host}, port, func(socket *os.File, fd int, addr *sctp.SCTPAddr) error {
		if err := connect(fd, addr); err != nil {
			return os.NewSyscallError("connect", err)
		}
		adopted, err := net.FileConn(socket)
		if err == nil {
			link, err = newSCTPLink(adopted.(*net.TCPConn), gnbsID)
		}
		return err
	})
	return link, err
}

// connect waits for the handshake by poll, as a blocking connect that a signal
// has interrupted cannot be resumed.
func connect(fd int, addr *sctp.SCTPAddr) error {
	if err := unix.SetNonblock(fd, true); err != nil {
		return err
	}
	if _, err := sctp.SCTPConnect(fd, addr); !errors.Is(err, unix.EINPROGRESS) {
		return err
	}
	for {
		ready, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, int(dialTimeout.Milliseconds()))
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return err
		case ready == 0:
			return unix.ETIMEDOUT
		}
		errno, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR)
		if errno != 0 {
			return unix.Errno(errno)
		}
		return err
	}
}
