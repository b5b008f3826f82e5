package gnbext

import (
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// fallBack serves a UE whose target is silent, and leaves the handover open: from
// here it goes on as for a make-before-break UE. The answer tells the UE which
// packets the target has too.
func (g *GNB) fallBack(u *ue) {
	if u.state != commanded || u.outgoing.flow.fellBack || u.outgoing.flow.switched {
		return
	}
	flow := &u.outgoing.flow
	var forwarded [prim.MaxBearer + 1]uint32
	for packet := range u.downlink.All() {
		if flow.started && flow.tunnels.has(packet.Bearer) {
			forwarded[packet.Bearer]++
		}
	}
	answer := wire.Container{Features: wire.Fallback}
	for bearer, packets := range forwarded {
		if packets > 0 {
			answer.Forwarded = prim.BearerCounts{Bearer: uint8(bearer), Downlink: packets}.Append(answer.Forwarded)
		}
	}
	flow.fellBack, flow.answering, flow.commandFrame = true, true, nil
	g.toUE(u, prim.RRCInformation, nil, answer.Marshal())
}

// fallbackAnswered lets the packets follow, now that the answer is on the air.
func (g *GNB) fallbackAnswered(u *ue) {
	out := u.outgoing
	out.flow.answering, out.flow.started, out.stillHere = false, false, true
	g.flushDownlink(u)
}
