package explore

import (
	"encoding/binary"
	"strings"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/ueext"
)

// phone is the UE's host.
type phone struct {
	n       *network
	machine *ueext.UE
	nas     laxNAS
	// serving is nil in idle. source is kept from a handover on.
	serving, source *link
	links           int
	// wantsService has it connect as soon as there is a cell.
	wantsService bool
	sending      shape
	commandRNTI  uint32
	// completed has the link on which each K_AMF's Security Mode Complete first went.
	completed map[askey.KAMF]int
}

type link struct {
	*transmitter
	number int
	rnti   uint32
	// heard is set once a real cell has heard something that the UE sent on it.
	heard bool
}

// isLive reports a path from the UE to a real cell, or the one stand-in for it
// that the defences allow.
func (p *phone) isLive(l *link) bool {
	return l.heard || p.n.attacker.stoodIn[connection{p.n.cells[l.cell], l.rnti}]
}

func (p *phone) newLink(peer uint64, rnti uint32) *link {
	p.links++
	return &link{transmitter: p.n.transmitter(peer), number: p.links, rnti: rnti}
}

func (p *phone) linkWith(cell int, rnti uint32) *link {
	return p.find(func(l *link) bool { return l.cell == cell && l.rnti == rnti })
}

func (p *phone) find(fits func(*link) bool) *link {
	for _, l := range [...]*link{p.serving, p.source} {
		if l != nil && fits(l) {
			return l
		}
	}
	return nil
}

// readSIB1s reads those that have changed, of one cell or of all. It does that
// only before a choice, as a verification costs as much as twenty other steps.
func (p *phone) readSIB1s(only int) {
	for _, t := range p.n.air {
		if only != anyCell && t.cell != only {
			continue
		}
		beacon := t.beacon
		if beacon == nil {
			beacon = p.n.cells[t.cell].beacon()
		}
		if t.read != beacon {
			event := *beacon
			event.Peer, t.read = t.peer, beacon
			p.raise(event)
		}
	}
}

const anyCell = -1

func (p *phone) connect() {
	if p.serving != nil || !p.wantsService || p.nas.denied {
		return
	}
	p.readSIB1s(anyCell)
	if found := p.machine.Handle(p.n.now, prim.Message{Kind: prim.Survey}); len(found) > 0 {
		first := p.firstNAS()
		p.wantsService, p.serving = false, p.newLink(found[0].Peer, p.n.newRNTI())
		p.raise(prim.Message{Kind: prim.Connected, Peer: found[0].Peer, Data: first})
	}
}

func (p *phone) sendPacket() {
	p.wantsService = p.serving == nil
	if p.connect(); p.serving != nil {
		p.raise(prim.Message{Kind: prim.Send, Bearer: 1, Data: p.n.newPacket(true)})
	}
}

func (p *phone) receive(l *link, f *frame) {
	p.raise(prim.Message{Kind: prim.Receive, Peer: l.peer, Bearer: f.bearer, Data: f.data})
}

func (p *phone) raise(event prim.Message) {
	for _, action := range p.machine.Handle(p.n.now, event) {
		p.act(action)
	}
}

func (p *phone) act(a prim.Message) {
	switch a.Kind {
	case prim.Notice:
		if p.n.trace != nil && a.Name != prim.NoticeSIB1Verified {
			p.n.note("    UE: %s: %s", a.Name, a.Text)
		}
		if a.Name == prim.NoticeRogueDetected {
			p.n.watch.Reported(a.Cell.Cell)
		}
		if a.Name == prim.NoticeNegotiated || a.Name == prim.NoticeRecovered || a.Name == prim.NoticeTokenVerified {
			p.n.proved = p.n.now
		}
		// The old gNB knows the token of its own handover; against it, only the final key counts.
		if a.Name == prim.NoticeTokenVerified && !p.n.attacker.oldGNB {
			p.n.watch.Trusted(p.isLive(p.serving))
		}
	case prim.Transmit:
		p.transmit(a)
	case prim.Deliver:
		p.deliver(a)
	case prim.NASDownlink:
		if p.serving != nil {
			p.downlinkNAS(a.Data)
		}
	case prim.Access:
		p.source, p.serving = p.serving, p.newLink(a.Peer, p.commandRNTI)
		p.raise(prim.Message{Kind: prim.SourceKept})
	case prim.Return:
		p.source, p.serving = nil, p.source
	case prim.Disconnect:
		p.source, p.serving = nil, nil
	case prim.Reauthenticate:
		p.forget()
		p.wantsService = true
	case prim.Resume:
		p.wantsService = true
	default:
		if isRRC(a.Kind) {
			p.sendRRC(a)
		}
	}
}

func (p *phone) sendRRC(a prim.Message) {
	if p.sending = shapeOf(true, a); p.sending.nas == securityModeComplete && p.nas.current != nil {
		first, again := p.completed[p.nas.current.kamf]
		if p.n.watch.Identified(!again || first == p.serving.number); !again {
			p.completed[p.nas.current.kamf] = p.serving.number
		}
	}
	p.raise(prim.Message{Kind: prim.Send, Data: encodeRRC(a)})
}

func (p *phone) transmit(a prim.Message) {
	l := p.find(func(l *link) bool { return l.peer == a.Peer })
	if l == nil {
		return
	}
	f := &frame{uplink: true, cell: l.cell, rnti: l.rnti, bearer: a.Bearer, data: a.Data, link: l.number, shape: p.sending}
	if a.Bearer != prim.Signalling {
		f.shape = shape{uplink: true}
		p.n.watch.Trusted(p.isLive(l))
	}
	p.n.transmit(f, !l.rogue || l.relays)
}

func (p *phone) deliver(a prim.Message) {
	if a.Bearer != prim.Signalling {
		p.n.packetArrived(false, a.Data)
		return
	}
	event, ok := decodeRRC(a.Data)
	if !ok {
		return
	}
	if event.Peer = a.Peer; event.Kind == prim.RRCReconfiguration {
		if len(event.Data) != commandSize || event.Data[0] >= realCells {
			return
		}
		event.Cell, event.NCC, p.commandRNTI = cellOf(int(event.Data[0])), event.Data[1], binary.BigEndian.Uint32(event.Data[2:])
		p.readSIB1s(int(event.Data[0]))
	}
	p.raise(event)
	// The status is slow to write, and can be wrong only on a link that is not live.
	if l := p.serving; l != nil && !p.isLive(l) && strings.HasPrefix(p.machine.Handle(p.n.now, prim.Message{Kind: prim.Status})[0].Text, "state: connected") {
		p.n.watch.Trusted(false)
	}
}
