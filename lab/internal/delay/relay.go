package delay

import (
	"bytes"
	"context"
	"net"
	"sync"
	"time"

	"golang.org/x/net/netutil"
)

// A connection has at most window segments under way in each direction.
const (
	maxConnections = 1024
	segmentSize    = 4 << 10
	window         = 256
)

// Relay joins each connection to listener with one to target, as if the two were
// delay apart in each direction. It ends them all with ctx, and closes listener.
func Relay(ctx context.Context, listener net.Listener, target string, delay time.Duration) error {
	line, err := NewLine(ctx, delay)
	if err != nil {
		_ = listener.Close()
		return err
	}
	listener = netutil.LimitListener(listener, maxConnections)
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	go func() {
		for ctx.Err() == nil {
			if client, err := listener.Accept(); err == nil {
				go line.join(ctx, client, target)
			} else {
				time.Sleep(10 * time.Millisecond) // out of descriptors, or at the end
			}
		}
	}()
	return nil
}

func (l *Line) join(ctx context.Context, client net.Conn, target string) {
	defer func() { _ = client.Close() }()
	// TCP's handshake takes a round trip, and the server accepts as the first bytes arrive.
	for range 2 {
		if !l.await(l.crossing()) {
			return
		}
	}
	accepted := l.crossing()
	up := l.receive(client)
	var server net.Conn
	if l.await(accepted) {
		server, _ = new(net.Dialer).DialContext(ctx, "tcp", target) // the client hears of a failure by the close
	}
	if server == nil {
		_ = client.Close()
		discard(up)
		return
	}
	defer context.AfterFunc(ctx, func() { _, _ = client.Close(), server.Close() })()
	var both sync.WaitGroup
	both.Go(func() { l.deliver(up, server) })
	l.deliver(l.receive(server), client)
	both.Wait()
}

// segment is what one read gave. The last has no data, and stands for the close.
type segment struct {
	data     []byte
	crossing <-chan struct{}
}

func (l *Line) receive(from net.Conn) <-chan segment {
	segments := make(chan segment, window)
	go func() {
		defer close(segments)
		for buffer := make([]byte, segmentSize); ; {
			n, err := from.Read(buffer)
			if segments <- (segment{bytes.Clone(buffer[:n]), l.crossing()}); err != nil {
				return
			}
		}
	}()
	return segments
}

// deliver closes to at the end, which ends the other direction too.
func (l *Line) deliver(segments <-chan segment, to net.Conn) {
	for s := range segments {
		if !l.await(s.crossing) {
			break
		}
		if _, err := to.Write(s.data); err != nil {
			break
		}
	}
	_ = to.Close()
	discard(segments)
}

// discard lets a reader that waits for room run to its end.
func discard(segments <-chan segment) {
	for range segments {
		continue
	}
}
