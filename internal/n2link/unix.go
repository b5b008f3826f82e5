package n2link

import (
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/free5gc/amf/cellproof/internal/unixsock"
)

const unixNetwork = "unixpacket"

type unixListener struct {
	*net.UnixListener
	accepted int
}

// ListenUnix listens on a socket that only its owner can reach.
func ListenUnix(path string) (Listener, error) {
	listener, err := unixsock.Listen(unixNetwork, path)
	if err != nil {
		return nil, err
	}
	return &unixListener{UnixListener: listener}, nil
}

func (l *unixListener) Accept() (Link, error) {
	conn, err := l.UnixListener.Accept()
	if err != nil {
		return nil, err
	}
	l.accepted++
	return newUnixLink(conn, fmt.Sprintf("unix:%d", l.accepted))
}

// DialUnix connects to an AMF's socket.
func DialUnix(path string) (Link, error) {
	conn, err := net.Dial(unixNetwork, path)
	if err != nil {
		return nil, err
	}
	return newUnixLink(conn, path)
}

type unixLink struct {
	net.Conn
	raw    syscall.RawConn
	remote address
}

func newUnixLink(conn net.Conn, remote string) (Link, error) {
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err == nil {
		err = conn.(*net.UnixConn).SetWriteBuffer(MaxPDU) // or a long PDU cannot be sent
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &unixLink{conn, raw, address{unixNetwork, remote}}, nil
}

func (l *unixLink) rawConn() syscall.RawConn { return l.raw }

func (l *unixLink) RemoteAddr() net.Addr { return l.remote }

func (l *unixLink) Read(b []byte) (int, error) {
	n, err := l.Conn.Read(b)
	if n == len(b) {
		return 0, ErrTooLong
	}
	return n, err
}

func (l *unixLink) Write(pdu []byte) (int, error) { return writeOrClose(l.Conn, l.Conn.Write, pdu) }
