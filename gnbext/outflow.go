package gnbext

import (
	"bytes"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// outflow is the source's half of data forwarding (TS 38.300 §9.2.3.2.3).
type outflow struct {
	// tunnels has the bearers that are forwarded, until their end markers.
	tunnels bearerSet
	// negotiated outlasts them.
	negotiated bool
	// started is set once packets go to the target, and no longer to the UE.
	started bool
	// unkept counts forwarded packets of which there was no room for a copy.
	unkept int
	// fellBack is set once the UE has asked for its packets here, and answering
	// until it has been told that they come. switched is set by an end marker.
	fellBack, answering, switched bool

	commanded, released time.Time
	// commandFrame is kept for one retransmission.
	commandFrame []byte
}

// bearerSet is a set of user bearers.
type bearerSet uint16

func (s bearerSet) has(bearer uint8) bool { return s&(1<<bearer) != 0 }

func (s *bearerSet) remove(bearer uint8) { *s &^= 1 << bearer }

// add reports false for what is no user bearer, or is in the set already.
func (s *bearerSet) add(bearer uint8) bool {
	if bearer == prim.Signalling || bearer > prim.MaxBearer || s.has(bearer) {
		return false
	}
	*s |= 1 << bearer
	return true
}

// useTunnel takes the target's tunnel for one bearer.
func (g *GNB) useTunnel(u *ue, bearer uint8, tunnel []byte) {
	if flow := &u.outgoing.flow; flow.tunnels.add(bearer) {
		flow.negotiated = true
		g.out.Add(prim.Message{Kind: prim.ForwardingTunnel, UE: u.id, Bearer: bearer, Data: bytes.Clone(tunnel)})
	}
}

// useXnTunnels reads the list that [GNB.offerTunnel] wrote.
func (g *GNB) useXnTunnels(u *ue, list []byte) {
	for len(list) >= 2 && len(list) >= 2+int(list[1]) {
		end := 2 + int(list[1])
		g.useTunnel(u, list[0], list[2:end])
		list = list[end:]
	}
}

// beginOutflow goes with the command. A UE with two links may yet take its
// packets from here, so they are not forwarded before the path has switched.
func (g *GNB) beginOutflow(u *ue) {
	flow := &u.outgoing.flow
	flow.commanded = g.now
	if !flow.negotiated {
		return
	}
	flow.started = !u.features.Has(wire.TwoLinks)
	var status []byte
	for bearer := uint8(1); bearer <= prim.MaxBearer; bearer++ {
		if sent, received := u.bearers.Counts(bearer); flow.tunnels.has(bearer) || received > 0 {
			status = prim.BearerCounts{Bearer: bearer, Uplink: received, Downlink: sent}.Append(status)
		}
	}
	if u.outgoing.via == viaXn {
		g.toXn(u.outgoing.xn, &wire.Container{XnStep: wire.XnStatus, XnPayload: status})
	} else {
		g.toAMF(u, prim.Message{Kind: prim.NGStatusTransfer, Data: status}, nil)
	}
}

// isAway reports that the UE cannot be counted on to hear this gNB.
func (u *ue) isAway() bool {
	return u.state == draining || u.state == commanded && (u.outgoing.flow.started || !u.outgoing.stillHere)
}

// sendAway forwards a packet, and keeps it in case the UE comes back.
func (g *GNB) sendAway(u *ue, packet prim.Message) {
	forwarded := g.forward(u, packet)
	switch {
	case u.state == draining:
		g.awaitEndMarkers(u)
	case u.downlink.Hold(packet):
	case forwarded:
		u.outgoing.flow.unkept++
	default:
		g.overflow.add(1)
	}
}

func (g *GNB) forward(u *ue, packet prim.Message) bool {
	flow := &u.outgoing.flow
	if !flow.started || !flow.tunnels.has(packet.Bearer) {
		return false
	}
	g.out.Add(prim.Message{Kind: prim.Forward, UE: u.id, Bearer: packet.Bearer, Data: bytes.Clone(packet.Data)})
	return true
}

func (g *GNB) startForwarding(u *ue) {
	if flow := &u.outgoing.flow; !flow.started {
		flow.started = true
		for packet := range u.downlink.All() {
			g.forward(u, packet)
		}
	}
}

// heardAfterCommand judges a user packet from a UE that was told to go. One with
// a single link sent it before it heard the command, unless that is overdue and
// will not be repeated.
func (g *GNB) heardAfterCommand(u *ue) {
	flow := &u.outgoing.flow
	if u.features.Has(wire.TwoLinks) || !flow.negotiated && g.isOverdue(flow) {
		u.outgoing.stillHere = true
		g.flushDownlink(u)
	}
}

func (g *GNB) isOverdue(flow *outflow) bool { return g.now.Sub(flow.commanded) >= g.config.Timeout/2 }

// repeatCommand stands in for RLC. It is the same frame, so a UE that had it
// before drops it as a replay.
func (g *GNB) repeatCommand(u *ue) {
	if flow := &u.outgoing.flow; flow.commandFrame != nil && g.isOverdue(flow) {
		g.out.Add(prim.Message{Kind: prim.Transmit, UE: u.id, Data: flow.commandFrame})
		flow.commandFrame = nil
	}
}

// endMarker passes the UPF's on to the target, behind the last packet.
func (g *GNB) endMarker(u *ue, bearer uint8) {
	g.markersMissing = false
	if u.state != commanded && u.state != draining || !u.outgoing.flow.tunnels.has(bearer) {
		return
	}
	g.startForwarding(u)
	u.outgoing.flow.switched = true
	u.outgoing.flow.tunnels.remove(bearer)
	g.out.Add(prim.Message{Kind: prim.ForwardEnd, UE: u.id, Bearer: bearer})
	switch flow := &u.outgoing.flow; {
	case u.state != draining:
	case flow.isDrained():
		g.forget(u)
	case flow.tunnels == 0:
		g.awaitEndMarkers(u)
	}
}

// isDrained is never true after a fallback, as the UE's last packets may be on the air.
func (f *outflow) isDrained() bool { return f.tunnels == 0 && !f.fellBack }

// handedOver ends the context of a UE that is at the target. The user plane may
// be a little behind the signalling, so open tunnels get a moment more.
func (g *GNB) handedOver(u *ue) {
	if g.startForwarding(u); u.outgoing.flow.negotiated {
		u.downlink.Clear() // the target has them
	}
	if u.outgoing.flow.isDrained() {
		g.forget(u)
		return
	}
	u.held.Clear()
	g.enter(u, draining)
	u.outgoing.flow.released = g.now
	g.awaitEndMarkers(u)
}

// awaitEndMarkers starts again with each packet, since a gNB that is behind with its
// packets is behind with the markers too. It is brief for a UPF that sends none,
// and once all have come.
func (g *GNB) awaitEndMarkers(u *ue) {
	patience := g.config.Timeout / 2
	if g.markersMissing || u.outgoing.flow.tunnels == 0 {
		patience = g.config.Timeout / briefly
	}
	if g.now.Sub(u.outgoing.flow.released) < inflowTimeouts*g.config.Timeout {
		u.deadline = g.now.Add(patience)
	}
}

// stopDraining makes up the end markers that the UPF did not send.
func (g *GNB) stopDraining(u *ue) {
	for bearer := uint8(1); bearer <= prim.MaxBearer; bearer++ {
		if u.outgoing.flow.tunnels.has(bearer) {
			g.out.Add(prim.Message{Kind: prim.ForwardEnd, UE: u.id, Bearer: bearer})
		}
	}
	g.forget(u)
}
