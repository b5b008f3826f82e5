package gnbext

import (
	"time"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// briefly divides the token timer into the wait for an end marker that may
	// never have been sent.
	briefly = 10
	// inflowTimeouts is how long after the UE's arrival the source may forward.
	inflowTimeouts = 3
	maxTunnelSize  = 64
)

// inflow is the target's half of data forwarding. It keeps the packets of the new
// path behind those of the old one, in both directions.
type inflow struct {
	// open has the bearers whose end marker has yet to come.
	open bearerSet
	// heard is set once the source is known to forward. On N2 the SMF may have
	// kept the tunnels from it.
	heard   bool
	arrived time.Time

	// fresh has what the UPF has sent straight here. It has waited since freshSince,
	// or since the last forwarded packet.
	fresh      outbox.Queue
	freshSince time.Time

	// uplink waits until the source has passed on all that it got from the UE:
	// until the source's count has reached the UE's, or the end markers have come.
	uplink               outbox.Queue
	uplinkFlows          bool
	counted              bool
	sourceCount, ueCount uint32
}

// offerTunnel takes the host's tunnel for one bearer of an incoming handover.
func (g *GNB) offerTunnel(u *ue, bearer uint8, tunnel []byte) {
	if u.inflow == nil {
		u.inflow = &inflow{fresh: g.newQueue(), uplink: g.newQueue()}
	}
	if len(tunnel) <= maxTunnelSize && u.inflow.open.add(bearer) {
		u.incoming.tunnels = append(append(u.incoming.tunnels, bearer, byte(len(tunnel))), tunnel...)
	}
}

func (g *GNB) inflowArrival(u *ue, from *wire.Container) {
	if in := u.inflow; in != nil {
		in.arrived, in.ueCount, g.inflows[u.id] = g.now, from.Sent, u
		g.compareCounts(u)
	}
}

// statusTransfer needs only the uplink counts: each key starts its COUNTs at zero.
func (g *GNB) statusTransfer(u *ue, status []byte) {
	in := u.inflow
	if in == nil {
		return
	}
	in.heard, in.counted, in.sourceCount = true, true, 0
	for _, counts := range prim.ParseBearerCounts(status) {
		in.sourceCount += counts.Uplink
	}
	g.compareCounts(u)
}

// compareCounts cannot go by a UE with two links, which still sends to the source.
func (g *GNB) compareCounts(u *ue) {
	if in := u.inflow; in.counted && !in.arrived.IsZero() && in.sourceCount >= in.ueCount && !u.features.Has(wire.TwoLinks) {
		g.releaseUplink(in)
	}
}

func (g *GNB) releaseUplink(in *inflow) {
	in.uplinkFlows = true
	in.uplink.Replay(g.out.Add)
}

func (g *GNB) forwarded(u *ue, packet prim.Message) {
	if in := u.inflow; in != nil && in.open.has(packet.Bearer) {
		if in.heard = true; !in.freshSince.IsZero() {
			in.freshSince = g.now
		}
		g.sendInOrder(u, packet)
	}
}

// holdFresh keeps a packet from the UPF if older ones may still be forwarded.
func (g *GNB) holdFresh(u *ue, packet prim.Message) bool {
	in := u.inflow
	if in == nil || !in.open.has(packet.Bearer) {
		return false
	}
	if in.freshSince.IsZero() {
		in.freshSince = g.now
	}
	g.hold(&in.fresh, packet)
	return true
}

func (g *GNB) forwardEnd(u *ue, bearer uint8) {
	in := u.inflow
	if in == nil {
		return
	}
	if in.open.remove(bearer); in.open == 0 {
		g.endInflow(u)
		return
	}
	in.fresh.Replay(func(packet prim.Message) { g.sendPacket(u, packet) })
}

// expireInflow stands behind the end marker and the status transfer.
func (g *GNB) expireInflow(u *ue) {
	in, patience := u.inflow, g.config.Timeout/briefly
	if in.heard {
		patience = g.config.Timeout // which outlasts the source's
	}
	if g.now.Sub(in.arrived) >= patience {
		g.releaseUplink(in)
	}
	if g.now.Sub(in.arrived) >= inflowTimeouts*g.config.Timeout || !in.freshSince.IsZero() && g.now.Sub(in.freshSince) >= patience {
		g.endInflow(u)
	}
}

// endInflow lets everything go that has waited, also the next handover.
func (g *GNB) endInflow(u *ue) {
	in := u.inflow
	u.inflow = nil
	delete(g.inflows, u.id)
	g.releaseUplink(in)
	in.fresh.Replay(func(packet prim.Message) { g.sendInOrder(u, packet) })
	u.held.Replay(g.dispatch)
}

func (g *GNB) dropInflow(u *ue) {
	if in := u.inflow; in != nil {
		g.discard(u, &in.fresh)
		g.discard(u, &in.uplink)
		u.inflow = nil
		delete(g.inflows, u.id)
	}
}
