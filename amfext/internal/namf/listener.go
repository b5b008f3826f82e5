package namf

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"sync"
)

// provingName is the TLS server name by which a caller asks for the credential,
// where the port has the SBI's certificate too.
const provingName = "amf.cellproof.invalid"

// listener takes two kinds of connection on one port: the SBI's own kind, in
// the clear or in TLS, and TLS under the AMFs' credentials.
type listener struct {
	net.Listener
	// sbi is nil for an SBI in the clear.
	sbi   *tls.Config
	trust *Trust
}

func (l *listener) Accept() (net.Conn, error) {
	raw, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &connection{Conn: raw, stream: sync.OnceValue(func() net.Conn { return l.open(raw) })}, nil
}

// open waits for the first byte, within the server's own time limit.
func (l *listener) open(raw net.Conn) net.Conn {
	const tlsHandshake = 22 // RFC 8446 §5.1
	peeked := peekedConn{raw, bufio.NewReader(raw)}
	if first, err := peeked.reader.Peek(1); l.sbi == nil && (err != nil || first[0] != tlsHandshake) {
		return peeked
	}
	return tls.Server(peeked, &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		switch {
		case hello.ServerName == provingName && l.trust.proves():
			return l.trust.tlsConfig(), nil
		case hello.ServerName != provingName && l.sbi != nil:
			return l.sbi, nil
		}
		return nil, errors.New("this AMF has no such certificate")
	}})
}

type peekedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c peekedConn) Read(b []byte) (int, error) { return c.reader.Read(b) }

// connection finds out its kind at the first read, so that Accept waits for nobody.
type connection struct {
	net.Conn
	stream func() net.Conn
}

func (c *connection) Read(b []byte) (int, error)  { return c.stream().Read(b) }
func (c *connection) Write(b []byte) (int, error) { return c.stream().Write(b) }

type connectionKey struct{}

func withConnection(ctx context.Context, c net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, c)
}

// callerOf returns the certificates that came with a request's connection.
func callerOf(r *http.Request) []*x509.Certificate {
	if secured, ok := r.Context().Value(connectionKey{}).(*connection).stream().(*tls.Conn); ok {
		return secured.ConnectionState().PeerCertificates
	}
	return nil
}
