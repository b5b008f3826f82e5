package xnlink

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

func (l *Link) keepCalling(ctx context.Context, p *peer) {
	retry, reported := firstRetry, ""
	for {
		conn, err := l.call(ctx, p)
		if err == nil {
			retry, reported = firstRetry, ""
			err = l.pump(ctx, p, conn)
		}
		if ctx.Err() != nil {
			return
		}
		if cause := rootCause(err).Error(); cause != reported {
			reported = cause
			l.config.Notify(NoticeDown, fmt.Sprintf("gNB %v at %s: %s", p.ID, p.Address, cause))
		}
		select {
		case <-ctx.Done():
			return
		case <-p.alive:
		case <-time.After(retry):
			retry = min(2*retry, lastRetry)
		}
	}
}

// rootCause leaves out the port numbers by which equal failures would differ.
func rootCause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

func (l *Link) call(ctx context.Context, p *peer) (*tls.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, ioTimeout)
	defer cancel()
	dialer := tls.Dialer{Config: l.verifying(func(state tls.ConnectionState) error { return l.check(state, p) })}
	conn, err := dialer.DialContext(ctx, "tcp", p.Address)
	if err != nil {
		return nil, err
	}
	// In TLS 1.3 a client is done before the server has judged it.
	defer context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })()
	if _, err := io.ReadFull(conn, make([]byte, 1)); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn.(*tls.Conn), nil
}

// pump sends the peer's messages until the connection fails.
func (l *Link) pump(ctx context.Context, p *peer, conn *tls.Conn) error {
	hangUp := func() { _ = conn.NetConn().Close() }
	defer hangUp()
	defer context.AfterFunc(ctx, hangUp)()

	closed := make(chan struct{})
	l.running.Go(func() {
		_, _ = conn.Read(make([]byte, 1)) // the callee has nothing more to say
		close(closed)
	})

	queue := make(chan []byte, maxQueued)
	p.queue.Store(&queue)
	defer p.queue.Store(nil)
	l.config.Notify(NoticeUp, fmt.Sprintf("gNB %v at %s", p.ID, p.Address))

	for {
		select {
		case <-closed:
			return errors.New("it hung up")
		case message := <-queue:
			if err := l.check(conn.ConnectionState(), p); err != nil {
				return err
			}
			frame := append(binary.BigEndian.AppendUint16(nil, uint16(len(message))), message...)
			_ = conn.SetWriteDeadline(time.Now().Add(ioTimeout))
			if _, err := conn.Write(frame); err != nil {
				return err
			}
		}
	}
}
