package explore

import (
	"encoding/binary"
	"time"

	"github.com/free5gc/amf/cellproof/gnbext"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// commandSize is that of a Reconfiguration: the cell, the NCC and the RNTI.
const commandSize = 6

func gnbOf(cell int) ident.GNB { return ident.GNB{PLMN: plmn, ID: uint32(cell + 1), Bits: 32} }

func cellOf(cell int) prim.Cell { return prim.Cell{Cell: gnbOf(cell).Cell(0), PCI: uint16(cell + 1)} }

// cell is a real gNB's host. Its transmitter and its gNB ID are index + 1.
type cell struct {
	n       *network
	index   int
	machine *gnbext.GNB
	// contexts has the RNTIs in use, and admitted is the latest for a handover.
	contexts map[uint32]bool
	admitted uint32
	sending  shape
	sib1     *prim.Message
	signed   time.Time
}

func (c *cell) beacon() *prim.Message {
	if c.n.now.Sub(c.signed) >= validity {
		actions := c.machine.Handle(c.n.now, prim.Message{Kind: prim.SIB1, Cell: cellOf(c.index), Data: []byte("SIB1")})
		c.sib1, c.signed = &actions[len(actions)-1], c.n.now
	}
	return c.sib1
}

// receive takes a frame on the connection rnti, whoever sent it.
func (c *cell) receive(f *frame, rnti uint32) {
	p := c.n.phone
	if l := p.find(func(l *link) bool { return l.number == f.link }); l != nil {
		l.heard = true
	}
	if f.shape.kind != prim.RRCSetupComplete && !c.contexts[rnti] {
		if l := p.linkWith(c.index, rnti); l != nil && (!l.rogue || l.relays) {
			p.raise(prim.Message{Kind: prim.LinkLost, Peer: l.peer})
		}
		return
	}
	c.raise(prim.Message{Kind: prim.Receive, UE: rnti, Bearer: f.bearer, Data: f.data})
}

func (c *cell) raise(event prim.Message) {
	for _, action := range c.machine.Handle(c.n.now, event) {
		c.act(action)
	}
}

func (c *cell) act(a prim.Message) {
	switch {
	case a.Kind == prim.Notice:
		if c.n.trace != nil {
			c.n.note("    cell %d: %s: %s", c.index, a.Name, a.Text)
		}
	case isRRC(a.Kind):
		c.sending = shapeOf(false, a)
		c.raise(prim.Message{Kind: prim.Send, UE: a.UE, Data: encodeRRC(a)})
	case a.Kind == prim.Transmit:
		f := &frame{cell: c.index, rnti: a.UE, bearer: a.Bearer, data: a.Data}
		if a.Bearer == prim.Signalling {
			f.shape = c.sending
		}
		c.n.transmit(f, true)
	case a.Kind == prim.Deliver:
		c.deliver(a)
	case a.Kind == prim.Admit:
		c.contexts[a.UE], c.admitted = true, a.UE
		if len(a.Data) > 0 {
			c.n.xnSources[connection{c, a.UE}] = connection{c.n.cells[a.Data[0]], binary.BigEndian.Uint32(a.Data[1:])}
		}
		c.raise(prim.Message{Kind: prim.Admitted, UE: a.UE, Data: binary.BigEndian.AppendUint32([]byte{byte(c.index), a.NCC}, a.UE)})
	case a.Kind == prim.Forget:
		delete(c.contexts, a.UE)
	case a.Kind == prim.Xn:
		c.n.attacker.overhearXn(a.Data)
		c.n.later(func() {
			c.n.cells[a.Peer-1].raise(prim.Message{Kind: prim.Xn, Peer: uint64(c.index + 1), Data: a.Data})
		})
	default:
		c.n.later(func() { c.n.amf.handle(connection{c, a.UE}, a) })
	}
}

func (c *cell) deliver(a prim.Message) {
	if a.Bearer != prim.Signalling {
		c.n.packetArrived(true, a.Data)
		return
	}
	event, ok := decodeRRC(a.Data)
	if !ok || event.Kind == prim.RRCSetupComplete && c.contexts[a.UE] {
		return
	}
	if event.Kind == prim.RRCSetupComplete {
		c.contexts[a.UE] = true
	}
	event.UE, event.Cell = a.UE, cellOf(c.index)
	c.raise(event)
}

func (c *cell) handOver(via prim.Kind, rnti uint32, to int) {
	context := binary.BigEndian.AppendUint32([]byte{byte(c.index)}, rnti)
	c.raise(prim.Message{Kind: via, UE: rnti, Cell: cellOf(to), Peer: uint64(to + 1), Data: context})
}
