package n2link

import (
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/free5gc/ngap"
	"github.com/free5gc/sctp"
)

// pollTimeout is how often a blocked call looks whether it has been closed.
const pollTimeout = 500 // ms

// CheckSCTP reports why this kernel cannot open an SCTP socket, if it cannot.
func CheckSCTP() error {
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, syscall.IPPROTO_SCTP)
	if err != nil {
		return fmt.Errorf("the kernel has no SCTP: %w", err)
	}
	return syscall.Close(fd)
}

func resolve(hosts []string, port int) (*sctp.SCTPAddr, error) {
	addr := &sctp.SCTPAddr{Port: port}
	for _, host := range hosts {
		ip, err := net.ResolveIPAddr("ip", host)
		if err != nil {
			return nil, err
		}
		addr.IPAddrs = append(addr.IPAddrs, *ip)
	}
	return addr, CheckSCTP()
}

type sctpListener struct {
	*sctp.SCTPListener
	closed atomic.Bool
}

// ListenSCTP listens on all of hosts, as one multi-homed endpoint.
func ListenSCTP(config *sctp.SocketConfig, hosts []string, port int) (Listener, error) {
	addr, err := resolve(hosts, port)
	if err != nil {
		return nil, err
	}
	listener, err := config.Listen("sctp", addr)
	if err != nil {
		return nil, fmt.Errorf("listening on SCTP %v: %w", addr, err)
	}
	return &sctpListener{SCTPListener: listener}, nil
}

func (l *sctpListener) Accept() (Link, error) {
	conn, err := l.AcceptSCTP(pollTimeout)
	switch {
	case l.closed.Load() || conn == nil && err == nil:
		return nil, net.ErrClosed
	case err != nil:
		return nil, err
	}
	return newSCTPLink(conn)
}

func (l *sctpListener) Close() error {
	l.closed.Store(true)
	return l.SCTPListener.Close()
}

// DialSCTP connects to an AMF.
func DialSCTP(host string, port int) (Link, error) {
	addr, err := resolve([]string{host}, port)
	if err != nil {
		return nil, err
	}
	conn, err := sctp.DialSCTP("sctp", nil, addr)
	if err != nil {
		return nil, fmt.Errorf("connecting to SCTP %v: %w", addr, err)
	}
	return newSCTPLink(conn)
}

type sctpLink struct {
	*sctp.SCTPConn
	remote address
	// inUse is held for reading in each system call, so that the descriptor
	// is not closed, and its number reused, under one.
	inUse  sync.RWMutex
	closed atomic.Bool
}

func newSCTPLink(conn *sctp.SCTPConn) (Link, error) {
	err := errors.Join(
		conn.SetDefaultSentParam(&sctp.SndRcvInfo{PPID: ngap.PPID}),
		conn.SubscribeEvents(sctp.SCTP_EVENT_DATA_IO|sctp.SCTP_EVENT_SHUTDOWN|sctp.SCTP_EVENT_ASSOCIATION),
		conn.SetReadBuffer(4*MaxPDU),
		conn.SetNoDelay(1),
		conn.SetReadTimeout(syscall.NsecToTimeval(pollTimeout*1e6)),
		conn.SetWriteTimeout(syscall.NsecToTimeval(writeTimeout.Nanoseconds())),
	)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &sctpLink{SCTPConn: conn, remote: address{"sctp", fmt.Sprint(conn.RemoteAddr())}}, nil
}

func (l *sctpLink) RemoteAddr() net.Addr { return l.remote }

// Read skips what is not NGAP (TS 38.412 §7), and ends with the association.
func (l *sctpLink) Read(b []byte) (int, error) {
	l.inUse.RLock()
	defer l.inUse.RUnlock()
	for !l.closed.Load() {
		n, info, notification, err := l.SCTPRead(b)
		switch {
		case errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR):
		case err != nil:
			return 0, err
		case notification != nil:
			if isEnd(notification) {
				return 0, io.EOF
			}
		case n == len(b):
			return 0, ErrTooLong
		case info != nil && info.PPID == ngap.PPID:
			return n, nil
		}
	}
	return 0, net.ErrClosed
}

func isEnd(notification sctp.Notification) bool {
	if change, ok := notification.(*sctp.SCTPAssocChangeEvent); ok {
		// A peer that restarted has lost its UEs and must set up anew.
		return change.State() != sctp.SCTP_COMM_UP
	}
	return notification.Type() == sctp.SCTP_SHUTDOWN_EVENT
}

func (l *sctpLink) Write(pdu []byte) (int, error) {
	l.inUse.RLock()
	defer l.inUse.RUnlock()
	for !l.closed.Load() {
		n, err := l.SCTPConn.Write(pdu)
		if !errors.Is(err, syscall.EINTR) {
			if err != nil {
				l.closed.Store(true) // which ends Read, whose caller closes
			}
			return n, err
		}
	}
	return 0, net.ErrClosed
}

func (l *sctpLink) Close() error {
	l.closed.Store(true)
	l.inUse.Lock()
	defer l.inUse.Unlock()
	return l.SCTPConn.Close()
}
