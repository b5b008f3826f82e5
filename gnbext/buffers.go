package gnbext

import (
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// maxHeldBytes bounds the user packets that wait, for all UEs together.
const maxHeldBytes = 64 << 20

// overflow counts the user packets for which there was no room.
type overflow struct{ total, reported int }

func (o *overflow) add(packets int) { o.total += packets }

func (g *GNB) newQueue() outbox.Queue {
	return outbox.Queue{Packets: g.config.HeldPackets, Shared: &g.budget}
}

func (g *GNB) hold(q *outbox.Queue, packet prim.Message) {
	if !q.Hold(packet) {
		g.overflow.add(1)
	}
}

// discardPackets counts what waits in a context that ends. What a target has for a
// UE that never came is the source's to deliver, or to count.
func (g *GNB) discardPackets(u *ue) {
	if u.state == admitting || u.state == awaiting {
		u.downlink.Clear()
	}
	g.discard(u, &u.downlink)
	if u.headStart != nil {
		g.discard(u, &u.headStart.uplink)
	}
}

func (g *GNB) discard(u *ue, q *outbox.Queue) {
	if packets := q.Waiting(); packets > 0 {
		g.discarded += packets
		g.notice(u.id, prim.NoticeDiscarded, "%d user packets were waiting when the UE's context ended", packets)
	}
	q.Clear()
}

// reportOverflow runs at each Tick, so that a flood of packets is not one of notices.
func (g *GNB) reportOverflow() {
	if o := &g.overflow; o.total > o.reported {
		g.notice(0, prim.NoticeOverflow, "%d user packets were dropped for want of room", o.total-o.reported)
		o.reported = o.total
	}
}
