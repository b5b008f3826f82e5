package gnbext

import "github.com/free5gc/amf/cellproof/protocol/prim"

func (g *GNB) noteActivity(u *ue) {
	if !u.lastActive.IsZero() {
		u.lastActive = g.now
	}
}

// releaseInactive is late by at most an eighth of the timer, to spare each Tick
// a look at every UE.
func (g *GNB) releaseInactive() {
	limit := g.config.Inactivity
	if limit == 0 || g.now.Before(g.nextIdleScan) {
		return
	}
	g.nextIdleScan = g.now.Add(limit / 8)
	for _, u := range g.ues {
		if u.state == active && g.now.Sub(u.lastActive) >= limit {
			g.notice(u.id, prim.UserInactivity, "no traffic for %v", limit)
			g.toAMF(u, prim.Message{Kind: prim.NGReleaseRequest, Name: prim.UserInactivity}, nil)
			g.enter(u, releasing)
		}
	}
}

// requestRelease is the orderly way to idle (TS 38.413 §8.3.2).
func (g *GNB) requestRelease(u *ue) {
	if u.state != active && u.state != unsecured {
		g.abandon(u)
		return
	}
	g.toAMF(u, prim.Message{Kind: prim.NGReleaseRequest}, nil)
	g.enter(u, releasing)
}

// linkLost is expected of a UE that was told to go, or has yet to come.
func (g *GNB) linkLost(u *ue) {
	if u.state != commanded && u.state != awaiting {
		g.abandon(u)
	}
}

// abandon is the one way out of every failure that leaves the keys in doubt:
// the UE goes idle, and its next Service Request starts a new key chain.
func (g *GNB) abandon(u *ue) {
	if u.state == draining {
		g.close(u)
		return
	}
	if u.outgoing != nil {
		g.cancelAtTarget(u)
		if u.state != cancelling {
			g.notice(u.id, prim.NoticeHandoverFailed, "the UE's context is released")
		}
	}
	knownToAMF := u.incoming == nil || u.incoming.via == viaN2 || u.state >= switching
	if knownToAMF && u.state != releasing {
		g.toAMF(u, prim.Message{Kind: prim.NGReleaseRequest}, nil)
	}
	g.close(u)
}

func (g *GNB) releaseCommand(u *ue) {
	// The AMF knows nothing of an Xn handover before its path switch.
	if u.outgoing != nil && u.outgoing.via == viaXn {
		g.cancelAtTarget(u)
	}
	switch {
	case u.isSource(commanded, viaN2):
		g.handedOver(u)
	case u.state == commanded:
		g.forget(u)
	default:
		g.close(u)
	}
}

// close ends the context, and the RRC connection if the UE may be listening.
// That includes a commanded UE, whose command may have been lost.
func (g *GNB) close(u *ue) {
	switch u.state {
	case closed:
	case draining:
		g.stopDraining(u)
	case admitting, awaiting:
		g.forget(u)
	default:
		g.endOutgoing(u)
		g.endIncoming(u)
		g.dropInflow(u)
		signed := g.signedRelease(u)
		g.enter(u, closed)
		g.toUE(u, prim.RRCRelease, nil, signed)
		g.out.Add(prim.Message{Kind: prim.Forget, UE: u.id})
	}
}

// forget ends the context without a word to the UE.
func (g *GNB) forget(u *ue) {
	g.remove(u)
	g.out.Add(prim.Message{Kind: prim.Forget, UE: u.id})
}

func (g *GNB) remove(u *ue) {
	g.endOutgoing(u)
	g.endIncoming(u)
	g.dropInflow(u)
	g.discardPackets(u)
	delete(g.ues, u.id)
	delete(g.timed, u.id)
}
