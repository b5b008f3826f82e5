package xnlink

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"time"
)

func (l *Link) accept(ctx context.Context, listener net.Listener) {
	closed := make(chan struct{})
	context.AfterFunc(ctx, func() {
		_ = listener.Close()
		close(closed)
	})
	// Anyone can call, so only so many strangers get attention at once.
	handshakes := make(chan struct{}, maxHandshakes)
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			time.Sleep(firstRetry)
			continue
		}
		handshakes <- struct{}{}
		l.running.Go(func() {
			defer conn.Close() //nolint:errcheck // nothing is left to send
			defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
			secured, p, err := l.greet(conn)
			<-handshakes
			if err == nil {
				err = l.listen(secured, p)
			}
			if err != nil && ctx.Err() == nil {
				l.config.Notify(NoticeRefused, fmt.Sprintf("caller %v: %v", conn.RemoteAddr(), err))
			}
		})
	}
	<-closed
}

func (l *Link) greet(conn net.Conn) (secured *tls.Conn, p *peer, err error) {
	secured = tls.Server(conn, l.verifying(func(state tls.ConnectionState) (err error) {
		p, err = l.identify(state)
		return err
	}))
	_ = conn.SetDeadline(time.Now().Add(ioTimeout))
	if _, err := secured.Write([]byte{0}); err != nil {
		return nil, nil, err
	}
	return secured, p, conn.SetDeadline(time.Time{})
}

// listen hands on a neighbour's messages. It returns nil when that hangs up.
func (l *Link) listen(secured *tls.Conn, p *peer) error {
	conn := secured.NetConn()
	if previous := p.caller.Swap(&conn); previous != nil {
		_ = (*previous).Close()
	}
	select {
	case p.alive <- struct{}{}:
	default:
	}
	for {
		var length uint16
		if binary.Read(secured, binary.BigEndian, &length) != nil {
			return nil
		}
		message := make([]byte, length)
		if _, err := io.ReadFull(secured, message); err != nil {
			return nil
		}
		if err := l.check(secured.ConnectionState(), p); err != nil {
			return err
		}
		l.config.Receive(p.ID.ID, message)
	}
}
