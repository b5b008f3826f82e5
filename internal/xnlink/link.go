// Package xnlink carries Xn messages between gNBs over TLS 1.3, with both ends
// authenticated by their enrolment keys (TS 33.501 §9.4 asks as much of Xn-C).
//
// The format is Cellproof's own, not XnAP. Each gNB calls each neighbour, and
// sends on that connection only, so there is no race over who calls. The callee
// answers the handshake with one byte. A message is two bytes of length and its
// content. Delivery is in order, but a broken connection loses what it held.
package xnlink

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"fmt"
	"math"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// The names of a link's notices.
const (
	NoticeUp      = "xn-up"
	NoticeDown    = "xn-down"
	NoticeRefused = "xn-refused"
)

const (
	maxMessage    = math.MaxUint16
	maxQueued     = 1024
	maxHandshakes = 32
	ioTimeout     = 3 * time.Second
	firstRetry    = 50 * time.Millisecond
	lastRetry     = 2 * time.Second
)

// Peer is a neighbour.
type Peer struct {
	ID      ident.GNB
	Address string
}

// Config sets up a [Link]. Its functions are called from the link's goroutines.
type Config struct {
	Key   ed25519.PrivateKey
	Peers []Peer
	// Enrolled is asked for each message, so that a revocation cuts a live link.
	Enrolled func(ident.GNB) (ed25519.PublicKey, error)
	Receive  func(peer uint32, message []byte)
	Notify   func(name, text string)
}

// Link is one gNB's connections to its neighbours.
type Link struct {
	config  Config
	tls     *tls.Config
	peers   map[uint32]*peer
	stop    context.CancelFunc
	running sync.WaitGroup
}

type peer struct {
	Peer
	// queue is nil while the connection to the peer is down.
	queue atomic.Pointer[chan []byte]
	// caller is its one connection to us.
	caller atomic.Pointer[net.Conn]
	// alive cuts a wait to call again short.
	alive chan struct{}
}

// Start takes over listener, and keeps calling the peers until Close.
func Start(config Config, listener net.Listener) (*Link, error) {
	base, err := tlsConfig(config.Key)
	if err != nil {
		_ = listener.Close()
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	l := &Link{config: config, tls: base, peers: map[uint32]*peer{}, stop: stop}
	for _, p := range config.Peers {
		l.peers[p.ID.ID] = &peer{Peer: p, alive: make(chan struct{}, 1)}
	}
	l.running.Go(func() { l.accept(ctx, listener) })
	for _, p := range l.peers {
		l.running.Go(func() { l.keepCalling(ctx, p) })
	}
	return l, nil
}

// Send queues message, which it keeps, without ever blocking.
func (l *Link) Send(id uint32, message []byte) error {
	p := l.peers[id]
	if p == nil {
		return fmt.Errorf("gNB %#x is no Xn neighbour", id)
	}
	if len(message) > maxMessage {
		return fmt.Errorf("an Xn message of %d bytes is too large", len(message))
	}
	queue := p.queue.Load()
	if queue == nil {
		return fmt.Errorf("the Xn link to gNB %v is down", p.ID)
	}
	select {
	case *queue <- message:
		return nil
	default:
		return fmt.Errorf("the Xn link to gNB %v is congested", p.ID)
	}
}

// Close returns once no function of the Config is running or will be called.
func (l *Link) Close() {
	l.stop()
	l.running.Wait()
}
