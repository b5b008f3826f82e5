package gnbext

import "github.com/free5gc/amf/cellproof/protocol/prim"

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
	if u.state == commanded {
		g.forget(u) // the usual end of an N2 handover
	} else {
		g.close(u)
	}
}

// close ends the context, and the RRC connection if the UE may be listening.
// That includes a commanded UE, whose command may have been lost.
func (g *GNB) close(u *ue) {
	switch u.state {
	case closed:
	case admitting, awaiting:
		g.forget(u)
	default:
		g.endOutgoing(u)
		g.endIncoming(u)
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
	delete(g.ues, u.id)
	delete(g.timed, u.id)
}
