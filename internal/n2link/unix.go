package n2link

import (
	"errors"
	"fmt"
	"io"
	"net"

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

type unixLink struct{ socket }

func newUnixLink(conn net.Conn, remote string) (Link, error) {
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err == nil {
		err = conn.(*net.UnixConn).SetWriteBuffer(MaxPDU) // or a long PDU cannot be sent
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &unixLink{socket{conn, raw, address{unixNetwork, remote}}}, nil
}

func (l *unixLink) Read(b []byte) (int, error) { return l.read(b, nil) }

func (l *unixLink) read(b, control []byte) (int, error) {
	switch got, err := l.receive(b, control); {
	case err != nil:
		return 0, err
	case got.size == len(b):
		return 0, ErrTooLong
	case got.size == 0:
		return 0, io.EOF
	default:
		return got.size, nil
	}
}

func (l *unixLink) Write(pdu []byte) (int, error) { return l.send(pdu, nil) }
