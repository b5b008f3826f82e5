package traffic

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"
	"time"
)

const chunkSize = 8 << 10

// Receipt is what a TCP receiver has checked.
type Receipt struct {
	Bytes int64 `json:"bytes"`
	// LongestStall is the longest wait between two reads, in seconds.
	LongestStall float64 `json:"longestStallSeconds"`
}

// Add counts another transfer in.
func (r *Receipt) Add(other Receipt) {
	r.Bytes, r.LongestStall = r.Bytes+other.Bytes, max(r.LongestStall, other.LongestStall)
}

// Transfer is a TCP connection that carries pseudo-random bytes one way.
type Transfer struct {
	// Window is the most bytes under way at a time, if more than 8 KiB.
	Window int64
	// Patience is how long the receiver waits for the next byte.
	Patience time.Duration

	sender, receiver net.Conn
	seed             [32]byte
	received         atomic.Int64
	progress         chan struct{}
}

// OpenTransfer connects client to server. With upload the client is the sender.
func OpenTransfer(ctx context.Context, client, server *Host, upload bool) (*Transfer, error) {
	listener, err := server.network.ListenTCPAddrPort(netip.AddrPortFrom(server.addr, 0))
	if err != nil {
		return nil, err
	}
	stop := func() { _ = listener.Close() }
	defer stop()
	defer context.AfterFunc(ctx, stop)()
	dialled, err := client.network.DialContextTCPAddrPort(ctx, netip.AddrPortFrom(server.addr, uint16(listener.Addr().(*net.TCPAddr).Port)))
	if err != nil {
		return nil, fmt.Errorf("connecting: %w", err)
	}
	accepted, err := listener.Accept()
	if err != nil {
		return nil, errors.Join(fmt.Errorf("accepting the connection: %w", err), dialled.Close())
	}
	t := &Transfer{sender: accepted, receiver: dialled, progress: make(chan struct{}, 1)}
	if upload {
		t.sender, t.receiver = dialled, accepted
	}
	copy(t.seed[:], dialled.LocalAddr().String()) // so that no two transfers have the same bytes
	return t, nil
}

// Run sends atLeast bytes, and more until enough is closed. It fails unless the
// receiver gets exactly those bytes, and closes the connection.
func (t *Transfer) Run(ctx context.Context, atLeast int64, enough <-chan struct{}) (Receipt, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _, _ = t.sender.Close(), t.receiver.Close() })
	var sent int64
	sendErr := make(chan error, 1)
	go func() {
		var err error
		sent, err = t.send(ctx, atLeast, enough)
		sendErr <- err
		_ = t.sender.Close()
	}()
	receipt, err := t.receive()
	cancel()
	if err = cmp.Or(err, <-sendErr); err == nil && receipt.Bytes != sent {
		err = fmt.Errorf("%d of %d bytes arrived", receipt.Bytes, sent)
	}
	return receipt, err
}

func (t *Transfer) send(ctx context.Context, atLeast int64, enough <-chan struct{}) (sent int64, _ error) {
	content := mathrand.NewChaCha8(t.seed)
	for chunk := make([]byte, chunkSize); ; {
		for sent-t.received.Load() > max(t.Window-chunkSize, 0) {
			select {
			case <-t.progress:
			case <-ctx.Done():
				return sent, ctx.Err()
			}
		}
		select {
		case <-enough:
			if sent >= atLeast {
				return sent, nil
			}
			chunk = chunk[:min(chunkSize, atLeast-sent)]
		default:
		}
		_, _ = content.Read(chunk) // which never fails
		if _, err := t.sender.Write(chunk); err != nil {
			return sent, fmt.Errorf("sending: %w", err)
		}
		sent += int64(len(chunk))
	}
}

func (t *Transfer) receive() (receipt Receipt, _ error) {
	content := mathrand.NewChaCha8(t.seed)
	var stalls stallMeter
	for got, want := make([]byte, chunkSize), make([]byte, chunkSize); ; {
		_ = t.receiver.SetReadDeadline(time.Now().Add(t.Patience))
		size, err := t.receiver.Read(got)
		if errors.Is(err, io.EOF) {
			return receipt, nil
		} else if err != nil {
			return receipt, fmt.Errorf("after %d bytes: %w", receipt.Bytes, err)
		}
		if _, _ = content.Read(want[:size]); !bytes.Equal(got[:size], want[:size]) {
			return receipt, fmt.Errorf("the %d bytes after byte %d are not those that were sent", size, receipt.Bytes)
		}
		receipt = Receipt{Bytes: t.received.Add(int64(size)), LongestStall: stalls.progress()}
		signal(t.progress)
	}
}
