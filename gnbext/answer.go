package gnbext

import (
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// signedAnswer returns the container by which the cell vouches for a NAS message
// or a release before AS security, or nil if it cannot or the UE did not ask. An
// AMF that has lost the UE's context has no key to say so with; the cell has one.
func (g *GNB) signedAnswer(u *ue, cause wire.Cause, nas []byte) []byte {
	key := g.cellKey(u)
	if key == nil || u.state != unsecured || !u.features.Has(wire.SignedAnswers) {
		return nil
	}
	validity := min(unsecured.guard()*g.config.Timeout, hibs.MaxValidity)
	signature, err := key.SignAnswer(g.nonces, g.now, validity, u.transcript.With(cause, nas))
	if err != nil {
		g.notice(u.id, prim.NoticeDropped, "signing an answer: %v", err)
		return nil
	}
	return (&wire.Container{Cause: cause, SIB1Signature: signature}).Marshal()
}

// signedRelease keeps the UE from taking a real cell that cannot serve it for a
// rogue. The AMF's own release has no cause.
func (g *GNB) signedRelease(u *ue) []byte {
	if u.turnedAway {
		return g.signedAnswer(u, 0, nil)
	}
	return g.signedAnswer(u, wire.CauseBusy, nil)
}

// features tells the UE, under AS security, whether this cell signs its answers.
func (g *GNB) features(u *ue) wire.Features {
	if g.cellKey(u) == nil {
		return 0
	}
	return wire.SignedAnswers
}

func (g *GNB) cellKey(u *ue) *hibs.CellKey {
	if c := g.cells[u.cell.Cell]; c != nil {
		return c.key
	}
	return nil
}
