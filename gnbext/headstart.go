package gnbext

import (
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// headStart is AS security ahead of the Initial Context Setup. The AMF gives a
// recovering UE's key and token at once, and only then turns to the SMF.
type headStart struct {
	// uplink has the user packets for which there is no tunnel yet.
	uplink outbox.Queue
}

func (g *GNB) takeHeadStart(peer uint64, from *wire.Container) {
	u := g.onlyConnecting(peer, from)
	if u == nil || !g.admitsUE(u, from) {
		return
	}
	u.headStart = &headStart{uplink: g.newQueue()}
	g.startSecurity(u, from.Key)
}

// onlyConnecting finds the UE by its challenge, as the AMF has no ID for it yet. If
// someone has copied that, the Initial Context Setup tells which connection is meant.
func (g *GNB) onlyConnecting(peer uint64, from *wire.Container) (found *ue) {
	for _, u := range g.timed {
		if u.state == unsecured && u.amf == peer && u.challenge.Matches(from.Challenge) {
			if found != nil {
				return nil
			}
			found = u
		}
	}
	return found
}

// catchUp takes the Initial Context Setup that follows a head start, and reports
// whether the UE stays. With another key, the AMF's chain would not be the UE's.
func (g *GNB) catchUp(u *ue, key askey.KGNB) bool {
	if !key.Equal(u.current.key) {
		g.notice(u.id, prim.NoticeDropped, "the Initial Context Setup has another key than the head start")
		g.abandon(u)
		return false
	}
	u.headStart.uplink.Replay(g.out.Add)
	if u.headStart = nil; u.state == secured {
		g.enter(u, active)
	}
	return true
}
