package machines

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	"github.com/free5gc/amf/cellproof/ueext"
)

var twoSessions = []uint8{1, 5}

// pipes is a host for the machines of a net that has a user plane: a UPF, its
// tunnels, and forwarding. Each link keeps its order, and a seed decides how fast
// each is beside the others.
type pipes struct {
	*net
	dice   *rand.Rand
	links  map[string][]func()
	speeds map[string]int

	noTunnels bool
	// lose, if set, names the actions that get nowhere.
	lose         func(prim.Message) bool
	noEndMarkers bool
	// smfKeepsTunnels leaves the target's tunnels out of the Handover Command.
	smfKeepsTunnels bool
	// oneReceiver is a UE's host that cannot hear the source from the target.
	oneReceiver bool
	// targetIsBehind leaves the UE's frames for the target unread.
	targetIsBehind bool
	unread         []prim.Message

	// path is the gNB to which the UPF sends.
	path    uint64
	hop     askey.Hop
	nh      askey.KGNB
	command []byte
	// up and down are the two streams, and lastRRC the kind now being protected.
	up, down stream
	lastRRC  prim.Kind
}

// stream has the packets of one direction, by bearer.
type stream struct{ sent, received [prim.MaxBearer + 1][]byte }

func (s *stream) next(bearer uint8) prim.Message {
	number := byte(len(s.sent[bearer]))
	s.sent[bearer] = append(s.sent[bearer], number)
	return prim.Message{Kind: prim.Send, Bearer: bearer, Data: []byte{number}}
}

func (s *stream) take(packet prim.Message) {
	s.received[packet.Bearer] = append(s.received[packet.Bearer], packet.Data...)
}

func (s *stream) fault() error {
	for _, bearer := range twoSessions {
		if !slices.Equal(s.sent[bearer], s.received[bearer]) {
			return fmt.Errorf("of %d packets on bearer %d, these came: %v", len(s.sent[bearer]), bearer, s.received[bearer])
		}
	}
	return nil
}

func newPipes(t *testing.T, seed uint64, change func(*ueext.Config)) *pipes {
	return &pipes{
		net: attached(t, change), dice: rand.New(rand.NewPCG(seed, 0)), links: map[string][]func(){}, speeds: map[string]int{},
		path: source, nh: kamf.InitialKey(0), lose: func(prim.Message) bool { return false },
	}
}

func (p *pipes) over(link string, node uint64, f func()) {
	name := fmt.Sprint(link, node)
	if p.speeds[name] == 0 {
		p.speeds[name] = 1 << p.dice.IntN(6)
	}
	p.links[name] = append(p.links[name], f)
}

func (p *pipes) advance(name string) {
	f := p.links[name][0]
	if p.links[name] = p.links[name][1:]; len(p.links[name]) == 0 {
		delete(p.links, name)
	}
	f()
}

// step moves one link on, and reports false if all are empty.
func (p *pipes) step() bool {
	var lots []string
	for _, name := range slices.Sorted(maps.Keys(p.links)) {
		lots = append(lots, slices.Repeat([]string{name}, p.speeds[name])...)
	}
	if len(lots) > 0 {
		p.advance(lots[p.dice.IntN(len(lots))])
	}
	return len(lots) > 0
}

func (p *pipes) exchange() {
	bearer := twoSessions[p.dice.IntN(len(twoSessions))]
	p.toUE(p.up.next(bearer))
	p.toGNB("n3", p.path, p.down.next(bearer))
}

// flow runs until the links are empty, with so many packets each way meanwhile.
func (p *pipes) flow(packets int) {
	for p.step() || packets > 0 {
		if packets > 0 && p.dice.IntN(4) == 0 {
			packets--
			p.exchange()
		}
	}
}

// wait moves the clock on, with so many packets at each tenth of d.
func (p *pipes) wait(d time.Duration, packets int) {
	for range 10 {
		p.now = p.now.Add(d / 10)
		p.toUE(prim.Message{Kind: prim.Tick})
		p.raise(source, prim.Message{Kind: prim.Tick})
		p.raise(target, prim.Message{Kind: prim.Tick})
		p.flow(packets)
	}
}

func (p *pipes) start(via prim.Kind) {
	p.exchange()
	p.toUE(prim.Message{Kind: prim.Measure})
	p.over("air", source, func() { p.raise(source, prim.Message{Kind: via, UE: 1, Cell: cellOf(target), Peer: target}) })
}

func (p *pipes) toUE(event prim.Message) {
	for _, a := range p.ue.Handle(p.now, event) {
		switch p.record(0, a); {
		case isRRC(a.Kind):
			p.toUE(prim.Message{Kind: prim.Send, Data: encode(a)})
		case a.Kind == prim.Access && !p.oneReceiver:
			p.toUE(prim.Message{Kind: prim.SourceKept})
		case a.Kind == prim.Transmit && a.Peer == target && p.targetIsBehind:
			p.unread = append(p.unread, prim.Message{Kind: prim.Receive, Bearer: a.Bearer, Data: a.Data})
		case a.Kind == prim.Transmit && a.Peer != rogue:
			p.toGNB("air", a.Peer, prim.Message{Kind: prim.Receive, Bearer: a.Bearer, Data: a.Data})
		case a.Kind == prim.Deliver && a.Bearer == prim.Signalling:
			received := decode(a.Data)
			received.Peer, received.Cell, received.NCC = a.Peer, cellOf(target), p.hop.NCC()
			p.toUE(received)
		case a.Kind == prim.Deliver:
			p.down.take(a)
		}
	}
}

// catchUp has the target read what it has left unread.
func (p *pipes) catchUp() {
	for _, frame := range p.unread {
		p.toGNB("air", target, frame)
	}
	p.targetIsBehind, p.unread = false, nil
}

func (p *pipes) toGNB(link string, id uint64, event prim.Message) {
	p.over(link, id, func() {
		if link != "air" && id == source && event.Kind != prim.Send && p.path == target {
			p.hearRadioOut()
		}
		event.UE = p.contexts[id]
		p.raise(id, event)
	})
}

// hearRadioOut is the one bound on the links' speeds: a frame crosses the air before
// the source learns, by way of the core, that the path has switched.
func (p *pipes) hearRadioOut() {
	for _, air := range []string{fmt.Sprint("air", 0), fmt.Sprint("air", source)} {
		for len(p.links[air]) > 0 {
			p.advance(air)
		}
	}
}

func (p *pipes) raise(id uint64, event prim.Message) {
	for _, a := range p.gnbs[id].Handle(p.now, event) {
		switch p.record(id, a); {
		case p.lose(a):
		case isRRC(a.Kind):
			p.lastRRC = a.Kind
			p.raise(id, prim.Message{Kind: prim.Send, UE: a.UE, Data: encode(a)})
			p.lastRRC = 0
		case a.Kind == prim.Transmit:
			p.over("air", 0, func() { p.toUE(prim.Message{Kind: prim.Receive, Peer: id, Bearer: a.Bearer, Data: a.Data}) })
		case a.Kind == prim.Deliver && a.Bearer == prim.Signalling:
			received := decode(a.Data)
			received.UE, received.Cell = a.UE, cellOf(id)
			p.raise(id, received)
		case a.Kind == prim.Deliver:
			p.up.take(a)
		case a.Kind == prim.Xn:
			p.toGNB("xn", a.Peer, prim.Message{Kind: prim.Xn, Peer: id, Data: a.Data})
		case a.Kind == prim.Forward || a.Kind == prim.ForwardEnd:
			// The tunnels of a context that is gone lead nowhere.
			a.UE = p.contexts[target]
			p.over("forwarding", target, func() { p.raise(target, a) })
		case a.Kind == prim.Admit:
			p.contexts[id] = a.UE
			p.offerTunnels(func(tunnel prim.Message) { tunnel.UE = a.UE; p.raise(id, tunnel) })
			p.raise(id, prim.Message{Kind: prim.Admitted, UE: a.UE})
		default:
			p.over("amf", id, func() { p.atCore(a) })
		}
	}
}

func (p *pipes) offerTunnels(to func(prim.Message)) {
	for _, bearer := range twoSessions {
		if !p.noTunnels {
			to(prim.Message{Kind: prim.ForwardingTunnel, Bearer: bearer, Data: []byte("tunnel")})
		}
	}
}

// atCore is the AMF, the SMF and the UPF.
func (p *pipes) atCore(m prim.Message) {
	fields, _ := wire.Parse(m.Container)
	switch m.Kind {
	case prim.NGHandoverRequired:
		p.hop, p.nh = p.hop+1, kamf.NextHop(p.nh)
		command := wire.Container{Defences: policy.Mechanism1, Cell: fields.Cell, Hop: p.hop, Recovery: baron.Token{byte(p.hop)}}
		request := wire.Container{Defences: chosen, Hop: p.hop, Token: baron.CoreKey(kamf).HandoverToken(fields.Cell, fields.Challenge, command.Recovery)}
		p.command = p.amf.Sign(channel.Command, &command, nil)
		p.toGNB("n2", target, prim.Message{Kind: prim.NGHandoverRequest, Cell: cellOf(target), Key: p.nh, NCC: p.hop.NCC(), Container: request.Marshal()})
	case prim.NGHandoverRequestAck:
		if !p.smfKeepsTunnels {
			p.offerTunnels(func(tunnel prim.Message) { p.toGNB("n2", source, tunnel) })
		}
		p.toGNB("n2", source, prim.Message{Kind: prim.NGHandoverCommand, Container: p.command})
	case prim.NGStatusTransfer:
		p.toGNB("n2", target, m)
	case prim.NGHandoverCancel:
		p.toGNB("n2", target, prim.Message{Kind: prim.NGReleaseCommand})
		p.toGNB("n2", source, prim.Message{Kind: prim.NGHandoverCancelAck})
	case prim.NGHandoverNotify:
		p.switchPath()
		p.toGNB("n2", source, prim.Message{Kind: prim.NGReleaseCommand})
	case prim.NGPathSwitch:
		p.switchPath()
		t2, _ := p.amf.OpenT2(fields.Cell, fields.Sealed)
		outcome := wire.Container{Defences: policy.Nonces, Sealed: p.amf.SealT1(fields.Cell, policy.Nonces, fields.T1, t2)}
		ack := wire.Container{Defences: chosen, T2: t2, ForUE: outcome.Marshal()}
		p.toGNB("n2", target, prim.Message{Kind: prim.NGPathSwitchAck, Container: ack.Marshal()})
	}
}

func (p *pipes) switchPath() {
	for _, bearer := range twoSessions {
		if !p.noEndMarkers {
			p.toGNB("n3", source, prim.Message{Kind: prim.EndMarker, Bearer: bearer})
		}
	}
	p.path = target
}
