package xnlink

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// network is an enrolment list, and the addresses of gNBs 1 and 2.
type network struct {
	t         *testing.T
	enrolled  sync.Map
	keys      map[uint32]ed25519.PrivateKey
	addresses map[uint32]string
}

// end is a running link, with all that it said as lines of text.
type end struct {
	*Link
	t    *testing.T
	said chan string
}

func newKey(t *testing.T) ed25519.PrivateKey {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func listen(t *testing.T, address string) net.Listener {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t, keys: map[uint32]ed25519.PrivateKey{}, addresses: map[uint32]string{}}
	for _, id := range []uint32{1, 2} {
		n.keys[id] = newKey(t)
		n.enrolled.Store(id, n.keys[id].Public())
		listener := listen(t, "127.0.0.1:0")
		defer listener.Close() //nolint:errcheck // never used
		n.addresses[id] = listener.Addr().String()
	}
	return n
}

func (n *network) start(id uint32, otherAddress string) *end {
	e := &end{t: n.t, said: make(chan string, 4*maxQueued)}
	link, err := Start(Config{
		Key:   n.keys[id],
		Peers: []Peer{{ident.GNB{ID: 3 - id, Bits: 32}, otherAddress}},
		Enrolled: func(gnb ident.GNB) (ed25519.PublicKey, error) {
			if key, ok := n.enrolled.Load(gnb.ID); ok {
				return key.(ed25519.PublicKey), nil
			}
			return nil, errors.New("revoked")
		},
		Receive: func(peer uint32, message []byte) { e.said <- fmt.Sprintf("from %d: %s", peer, message) },
		Notify:  func(name, text string) { e.said <- name + ": " + text },
	}, listen(n.t, n.addresses[id]))
	if err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(link.Close)
	e.Link = link
	return e
}

func (n *network) pair() (a, b *end) {
	a, b = n.start(1, n.addresses[2]), n.start(2, n.addresses[1])
	a.await(NoticeUp)
	b.await(NoticeUp)
	return a, b
}

// await skips other notices, but no message.
func (e *end) await(text string) {
	e.t.Helper()
	for timeout := time.After(10 * time.Second); ; {
		select {
		case line := <-e.said:
			if strings.Contains(line, text) {
				return
			} else if strings.HasPrefix(line, "from") {
				e.t.Fatalf("got %q while waiting for %q", line, text)
			}
		case <-timeout:
			e.t.Fatalf("no %q", text)
		}
	}
}

func (e *end) send(to uint32, message string) {
	e.t.Helper()
	if err := e.Send(to, []byte(message)); err != nil {
		e.t.Fatal(err)
	}
}

func TestMessagesArriveInOrderUnderTheirSendersName(t *testing.T) {
	a, b := newNetwork(t).pair()
	for i := range 100 {
		a.send(2, fmt.Sprint(i, "."))
	}
	for i := range 100 {
		b.await(fmt.Sprint("from 1: ", i, "."))
	}
	b.send(1, strings.Repeat("x", maxMessage))
	a.await("from 2: " + strings.Repeat("x", maxMessage))

	if a.Send(2, make([]byte, maxMessage+1)) == nil || a.Send(9, nil) == nil {
		t.Error("an oversized message, or one to a stranger, was taken")
	}
}

func TestLinkComesBackAfterARestart(t *testing.T) {
	n := newNetwork(t)
	a, b := n.pair()
	b.Close()
	a.await(NoticeDown)
	if err := a.Send(2, nil); err == nil || !strings.Contains(err.Error(), "down") {
		t.Fatalf("sending on a broken link: %v", err)
	}
	b = n.start(2, n.addresses[1])
	a.await(NoticeUp)
	a.send(2, "again")
	b.await("from 1: again")
}

func TestImpostorIsRefusedAsCallerAndAsCallee(t *testing.T) {
	n := newNetwork(t)
	n.keys[2] = newKey(t)
	impostor, a := n.start(2, n.addresses[1]), n.start(1, n.addresses[2])
	seen := map[string]bool{}
	for timeout := time.After(10 * time.Second); !seen[NoticeDown] || !seen[NoticeRefused]; {
		select {
		case line := <-a.said:
			if name, _, _ := strings.Cut(line, ":"); strings.Contains(line, errStranger.Error()) {
				seen[name] = true
			}
		case <-timeout:
			t.Fatalf("saw only %v", seen)
		}
	}
	if a.Send(2, nil) == nil || impostor.Send(1, nil) == nil {
		t.Error("a link with the impostor is up")
	}
}

func TestRevocationCutsALiveLink(t *testing.T) {
	n := newNetwork(t)
	a, b := n.pair()
	n.enrolled.Delete(uint32(2))
	b.send(1, "late")
	a.await(NoticeRefused)
	a.send(2, "late")
	a.await(NoticeDown)
}

func TestWireShowsNoPlaintext(t *testing.T) {
	n := newNetwork(t)
	b := n.start(2, n.addresses[1])
	tap := listen(t, "127.0.0.1:0")
	defer tap.Close() //nolint:errcheck // the test is over
	a := n.start(1, tap.Addr().String())

	caller, err := tap.Accept()
	if err != nil {
		t.Fatal(err)
	}
	callee, err := net.Dial("tcp", n.addresses[2])
	if err != nil {
		t.Fatal(err)
	}
	defer callee.Close() //nolint:errcheck // the test is over
	var wire bytes.Buffer
	var tapping sync.WaitGroup
	tapping.Go(func() { _, _ = io.Copy(io.MultiWriter(callee, &wire), caller) })
	go func() { _, _ = io.Copy(caller, callee) }()

	const secret = "the target's K_gNB*"
	a.await(NoticeUp)
	a.send(2, secret)
	b.await("from 1: " + secret)
	a.Close()
	tapping.Wait()
	if wire.Len() < len(secret) || bytes.Contains(wire.Bytes(), []byte(secret)) {
		t.Errorf("the wire carried %q", wire.Bytes())
	}
}

func TestStalledNeighbourFillsOnlyABoundedQueue(t *testing.T) {
	a, b := newNetwork(t).pair()
	defer func() {
		go func() {
			for range b.said {
			}
		}()
		b.Close()
		close(b.said)
	}()
	// Nobody reads what the neighbour says, so it stops reading too.
	message := make([]byte, 1<<10)
	for range 100 * maxQueued {
		if err := a.Send(2, message); err != nil {
			return
		}
	}
	t.Fatal("the link took 100 queues' worth")
}
