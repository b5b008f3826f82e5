package n2link

import (
	"fmt"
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
	return &unixLink{conn, address{unixNetwork, fmt.Sprintf("unix:%d", l.accepted)}}, nil
}

// DialUnix connects to an AMF's socket.
func DialUnix(path string) (Link, error) {
	conn, err := net.Dial(unixNetwork, path)
	if err != nil {
		return nil, err
	}
	return &unixLink{conn, address{unixNetwork, path}}, nil
}

type unixLink struct {
	net.Conn
	remote address
}

func (l *unixLink) RemoteAddr() net.Addr { return l.remote }

func (l *unixLink) Read(b []byte) (int, error) {
	n, err := l.Conn.Read(b)
	if n == len(b) {
		return 0, ErrTooLong
	}
	return n, err
}

func (l *unixLink) Write(pdu []byte) (int, error) { return writeOrClose(l.Conn, pdu) }
