// Package machines tests gnbext and ueext against each other on a virtual clock,
// with a host that only passes messages and the least of an AMF. Here an attacker
// can be given keys, to show what stands behind the AS security.
package machines

import (
	"crypto/ed25519"
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/gnbext"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	"github.com/free5gc/amf/cellproof/ueext"
)

const (
	// Each is a gNB's ID, its cell's PCI, and its transmitter's number.
	source, target = 1, 2
	rogue          = 3

	timeout  = time.Second
	lifetime = 10 * time.Minute
	chosen   = policy.SignedSIB1 | policy.Mechanism1 | policy.Nonces
)

var (
	plmn     = ident.PLMN{0x02, 0xf8, 0x39}
	kamf     = askey.KAMF{1}
	required = policy.Policy{SIB1: policy.Require, Tokens: policy.Require, Nonces: policy.Require}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func cellOf(n uint64) prim.Cell {
	return prim.Cell{Cell: ident.GNB{PLMN: plmn, ID: uint32(n), Bits: 32}.Cell(0), PCI: uint16(n)}
}

type net struct {
	t      testing.TB
	now    time.Time
	random *rand.ChaCha8
	ue     *ueext.UE
	gnbs   map[uint64]*gnbext.GNB
	// contexts has each gNB's number for the UE.
	contexts map[uint64]uint32

	amfKey *hibs.AMFKey
	amf    channel.Channel
	// silent has the kinds that the AMF does not answer for now, and unanswered
	// the messages.
	silent     map[prim.Kind]bool
	unanswered []func()

	queue []func()
	// actions has all of them by node, the UE being 0. Notices go by their names.
	actions map[uint64][]prim.Message
	notices map[string]int
}

func newNet(t testing.TB, change func(*ueext.Config)) *net {
	n := &net{
		t: t, now: time.Unix(1_800_000_000, 0), random: rand.NewChaCha8([32]byte{}), amf: channel.New(kamf),
		gnbs: map[uint64]*gnbext.GNB{}, contexts: map[uint64]uint32{source: 1}, silent: map[prim.Kind]bool{},
		actions: map[uint64][]prim.Message{}, notices: map[string]int{},
	}
	root := must(hibs.GenerateRootKey(n.random, plmn, 1, hibs.ExpiryAt(n.now.Add(1000*time.Hour))))
	request := must(hibs.NewRequest(n.random))
	grant := must(root.Issue(n.random, n.now, ident.AMF{}, root.Root().Expiry, request.Share()))
	n.amfKey = must(request.AcceptAMFKey(n.now, root.Root(), ident.AMF{}, grant))

	config := ueext.Config{
		Policy: required, Trust: hibs.Trust{Home: plmn, Roots: []hibs.Root{root.Root()}},
		ClockTolerance: time.Second, Timeout: timeout, BarTime: time.Minute, Random: n.random,
	}
	if change != nil {
		change(&config)
	}
	n.ue = must(ueext.New(config))
	for _, id := range []uint64{source, target} {
		n.gnbs[id] = must(gnbext.New(gnbext.Config{
			ID: ident.GNB{PLMN: plmn, ID: uint32(id), Bits: 32}, Cells: []gnbext.CellConfig{{Cell: cellOf(id), Validity: time.Second}},
			Policy: required, Credential: ed25519.NewKeyFromSeed(make([]byte, 32)), Timeout: timeout, Random: n.random,
		}))
		n.atGNB(id, prim.Message{Kind: prim.N2Up})
	}
	n.run()
	return n
}

// attached returns a net whose UE is on the source, with every defence.
func attached(t testing.TB, change func(*ueext.Config)) *net {
	n := newNet(t, change)
	n.broadcast(source, source, -70)
	n.broadcast(target, target, -80)
	n.atUE(prim.Message{Kind: prim.Connected, Peer: source, Data: []byte{0x7e, 0, 0x41}})
	n.atUE(prim.Message{Kind: prim.NASKeys, Key: kamf})
	n.atUE(prim.Message{Kind: prim.NASUplink, Data: []byte{0x7e, 4, 0, 0, 0, 0, 0}})
	if n.run(); n.notices[prim.NoticeNegotiated] != 1 {
		t.Fatalf("the UE did not attach: %v", n.notices)
	}
	return n
}

func (n *net) run() {
	for len(n.queue) > 0 {
		next := n.queue[0]
		n.queue = n.queue[1:]
		next()
	}
}

func (n *net) later(f func()) { n.queue = append(n.queue, f) }

// pass moves the clock on in steps, with the timers running.
func (n *net) pass(d, step time.Duration) {
	for end := n.now.Add(d); n.now.Before(end); n.run() {
		n.now = n.now.Add(step)
		n.atUE(prim.Message{Kind: prim.Tick})
		n.atGNB(source, prim.Message{Kind: prim.Tick})
		n.atGNB(target, prim.Message{Kind: prim.Tick})
	}
}

// signed returns a cell's broadcast as the UE would get it from peer.
func (n *net) signed(kind prim.Kind, cell, peer uint64) prim.Message {
	actions := n.gnbs[cell].Handle(n.now, prim.Message{Kind: kind, Cell: cellOf(cell), Data: []byte("system information")})
	event := actions[len(actions)-1]
	event.Peer = peer
	return event
}

func (n *net) broadcast(cell, peer uint64, power int32) {
	n.atUE(prim.Message{Kind: prim.Signal, Peer: peer, Power: power})
	n.atUE(n.signed(prim.SIB1, cell, peer))
}

func (n *net) startXn() {
	n.atGNB(source, prim.Message{Kind: prim.StartXnHandover, UE: 1, Cell: cellOf(target), Peer: target})
	n.run()
}

func (n *net) status(key string) string {
	_, value, _ := strings.Cut("\n"+n.ue.Handle(n.now, prim.Message{Kind: prim.Status})[0].Text, "\n"+key+": ")
	value, _, _ = strings.Cut(value, "\n")
	return value
}

// sent returns a node's actions of one kind, on the signalling bearer or not.
func (n *net) sent(node uint64, kind prim.Kind, user bool) (found []prim.Message) {
	for _, a := range n.actions[node] {
		if a.Kind == kind && (a.Bearer != prim.Signalling) == user {
			found = append(found, a)
		}
	}
	return found
}

func (n *net) record(node uint64, action prim.Message) {
	if n.actions[node] = append(n.actions[node], action); action.Kind == prim.Notice {
		n.notices[action.Name]++
	}
}

func isRRC(kind prim.Kind) bool { return kind >= prim.RRCSetupComplete && kind <= prim.RRCRelease }

// An RRC message is the action itself, in JSON.
func encode(action prim.Message) []byte {
	return must(json.Marshal(prim.Message{Kind: action.Kind, Data: action.Data, Container: action.Container}))
}

func decode(b []byte) (event prim.Message) {
	_ = json.Unmarshal(b, &event) // what does not decode is no event
	return event
}

func (n *net) atUE(event prim.Message) {
	for _, a := range n.ue.Handle(n.now, event) {
		switch n.record(0, a); {
		case isRRC(a.Kind):
			n.atUE(prim.Message{Kind: prim.Send, Data: encode(a)})
		case a.Kind == prim.Transmit && a.Peer != rogue:
			n.later(func() {
				n.atGNB(a.Peer, prim.Message{Kind: prim.Receive, UE: n.contexts[a.Peer], Bearer: a.Bearer, Data: a.Data})
			})
		case a.Kind == prim.Deliver && a.Bearer == prim.Signalling:
			received := decode(a.Data)
			received.Peer, received.Cell = a.Peer, cellOf(target)
			n.atUE(received)
		}
	}
}

func (n *net) atGNB(id uint64, event prim.Message) {
	for _, a := range n.gnbs[id].Handle(n.now, event) {
		switch n.record(id, a); {
		case isRRC(a.Kind):
			n.atGNB(id, prim.Message{Kind: prim.Send, UE: a.UE, Data: encode(a)})
		case a.Kind == prim.Transmit:
			n.later(func() { n.atUE(prim.Message{Kind: prim.Receive, Peer: id, Bearer: a.Bearer, Data: a.Data}) })
		case a.Kind == prim.Deliver && a.Bearer == prim.Signalling:
			received := decode(a.Data)
			received.UE, received.Cell = a.UE, cellOf(id)
			n.atGNB(id, received)
		case a.Kind == prim.Xn && n.gnbs[a.Peer] != nil:
			n.later(func() { n.atGNB(a.Peer, prim.Message{Kind: prim.Xn, Peer: id, Data: a.Data}) })
		case a.Kind == prim.Admit:
			n.contexts[id] = a.UE
			n.atGNB(id, prim.Message{Kind: prim.Admitted, UE: a.UE})
		case n.silent[a.Kind]:
			n.unanswered = append(n.unanswered, func() { n.atAMF(id, a) })
		default:
			n.later(func() { n.atAMF(id, a) })
		}
	}
}

func (n *net) atAMF(from uint64, m prim.Message) {
	fields, _ := wire.Parse(m.Container)
	answer := func(kind prim.Kind, c wire.Container) {
		n.atGNB(from, prim.Message{Kind: kind, UE: m.UE, Key: kamf.InitialKey(0), Container: c.Marshal()})
	}
	switch m.Kind {
	case prim.NGSetupRequest:
		answer(prim.NGSetupResponse, wire.Container{Defences: chosen})
	case prim.NGPrivate:
		granted := wire.Container{Sequence: fields.Sequence, Issuer: n.amfKey.Issuer().Append(nil)}
		for _, r := range must(wire.ParseKeyRequests(fields.KeyRequests)) {
			granted.KeyGrants = must(n.amfKey.Issue(n.random, n.now, r.Cell, hibs.ExpiryAt(n.now.Add(lifetime)), r.Share)).Append(granted.KeyGrants)
		}
		answer(prim.NGPrivate, granted)
	case prim.NGUplinkNAS:
		answer(prim.NGContextSetup, wire.Container{Defences: chosen, ForUE: n.amf.Sign(channel.Confirm, &wire.Container{Defences: chosen}, nil)})
	case prim.NGPathSwitch:
		t2, _ := n.amf.OpenT2(fields.Cell, fields.Sealed)
		outcome := wire.Container{Defences: policy.Nonces, Sealed: n.amf.SealT1(fields.Cell, policy.Nonces, fields.T1, t2)}
		answer(prim.NGPathSwitchAck, wire.Container{Defences: chosen, T2: t2, ForUE: outcome.Marshal()})
	}
}

// answerNow ends the AMF's silence.
func (n *net) answerNow() {
	clear(n.silent)
	n.queue, n.unanswered = append(n.queue, n.unanswered...), nil
	n.run()
}
