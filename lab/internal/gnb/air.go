package gnb

import (
	"bytes"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Beacon signs SIB1 afresh. A cell that should sign and has no key stays silent,
// rather than teach UEs that it cannot be trusted.
func (g *GNB) Beacon() []byte {
	sib1 := rrc.SIB1{Cell: g.Cell().Cell, TAC: g.TAC}
	if g.Claims != nil {
		sib1.Cell.PLMN = *g.Claims
	}
	for _, action := range g.machine.Handle(time.Now(), prim.Message{Kind: prim.SIB1, Cell: g.Cell(), Data: sib1.Signed()}) {
		if action.Kind == prim.SIB1 {
			sib1.Container = action.Container
		}
	}
	if sib1.Container == nil && g.Policy.SIB1 == policy.Require {
		return nil
	}
	return sib1.Encode()
}

// Uplink takes a frame from the air.
func (g *GNB) Uplink(from sim.Terminal, frame sim.Frame) {
	switch c := g.contexts[frame.RNTI]; {
	case frame.Channel == sim.Setup:
		g.setup(from, frame.Data)
	case frame.Channel == sim.Silence:
		if c != nil && c.terminal == from {
			g.linkLost(c)
		}
	case frame.Channel == sim.Access && c != nil && c.arriving:
		c.terminal = from
	case c == nil || c.terminal != from:
		g.Medium.Down(g.Transmitter, from, sim.Frame{Channel: sim.NoLink, RNTI: frame.RNTI, Name: "(no such context)"})
	case frame.Channel == sim.Dedicated:
		g.raise(prim.Message{Kind: prim.Receive, UE: c.id, Bearer: frame.Bearer, Data: frame.Data})
	}
}

func (g *GNB) setup(from sim.Terminal, sTMSI []byte) {
	g.lastRNTI = g.lastRNTI%(prim.FirstAdmittedUE-1) + 1
	c := &ueContext{id: g.lastRNTI, terminal: from, sTMSI: bytes.Clone(sTMSI), amfID: unknownID}
	g.contexts[c.id] = c
	g.Medium.Down(g.Transmitter, from, sim.Frame{Channel: sim.Setup, RNTI: c.id, Name: "RRCSetup"})
	// gnbext times a context only from Initial Context Setup on.
	g.Medium.After(setupTimeouts*g.Timeout, func() {
		if g.contexts[c.id] == c && c.capabilities.NRencryptionAlgorithms.Value.BitLength == 0 {
			g.linkLost(c)
		}
	})
}

func (g *GNB) linkLost(c *ueContext) {
	if c.amf == nil {
		g.forget(c) // gnbext has not heard of it
	} else {
		g.raise(prim.Message{Kind: prim.LinkLost, UE: c.id})
	}
}

// setupTimeouts outlasts the UE's own wait for a registration.
const setupTimeouts = 12

func (g *GNB) transmit(c *ueContext, action prim.Message) {
	frame := sim.Frame{RNTI: c.id, Bearer: action.Bearer, Data: action.Data}
	if action.Bearer == prim.Signalling {
		frame.Name, frame.Extended, frame.Plain = g.sending.Name(), len(g.sending.Container) > 0, g.sending
	}
	if c.terminal != nil {
		g.Medium.Down(g.Transmitter, c.terminal, frame)
	}
}

func (g *GNB) deliver(c *ueContext, action prim.Message) {
	if action.Bearer != prim.Signalling {
		if s := c.session(int64(action.Bearer)); s != nil {
			g.N3.send(s.uplink, gtpu.Packet{Uplink: true, Payload: action.Data})
		}
		return
	}
	message, err := rrc.Decode(action.Data)
	if err != nil {
		g.dropped(err)
		return
	}
	event := prim.Message{Kind: message.Kind, UE: c.id, Cell: g.Cell(), Data: message.Body, Container: message.Container}
	if first := message.Kind == prim.RRCSetupComplete; first != (c.amf == nil) {
		return
	} else if first {
		c.amf = g.selectAMF(c.sTMSI)
		event.Peer = c.amf.number
	}
	c.arriving = false
	g.raise(event)
	if message.Kind == prim.RRCMeasurementReport {
		g.decide(c, rrc.Unpack[rrc.Measurement](message.Body))
	}
}

// decide is event A3 (TS 38.331 §5.5.4.4): a neighbour is better than the
// serving cell by more than the hysteresis. The report has the strongest first.
func (g *GNB) decide(c *ueContext, report []rrc.Measurement) {
	if len(report) == 0 {
		return
	}
	best := report[0]
	for _, m := range report {
		if m.Cell == g.Cell().Bytes() && best.Level <= m.Level+hysteresis {
			return
		}
	}
	switch target := g.Neighbour(ident.CellFromBytes(best.Cell)); {
	case target == nil:
	case len(c.sessions) > 0:
		g.raise(prim.Message{Kind: g.Via(c.terminal), UE: c.id, Cell: target.Cell(), Peer: uint64(target.ID.ID), Data: g.forXn(c)})
	case c.capabilities.NRencryptionAlgorithms.Value.BitLength > 0:
		// NGAP hands over only a UE with a session. An idle one reselects by itself.
		g.Release(c.id)
	}
}
