package gnbext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// carriesUserData is false while there is no key, or only the interim one that
// the source gNB knows.
func (u *ue) carriesUserData() bool {
	switch u.state {
	case active, preparing, commanded, cancelling:
		return true
	case releasing:
		return u.bearers != nil // or it may never have been set up
	case switching:
		return u.incoming.nonces == 0
	}
	return false
}

func (g *GNB) send(u *ue, event prim.Message) {
	away := u.state == commanded && !u.outgoing.stillHere
	if event.Bearer != prim.Signalling && (away || !u.carriesUserData()) {
		u.held.Hold(event)
		return
	}
	var frame []byte
	var err error
	switch {
	case u.bearers == nil:
		frame = bytes.Clone(event.Data)
	case u.state == securing:
		frame, err = u.bearers.Sign(event.Data)
	default:
		frame, err = u.bearers.Seal(event.Bearer, event.Data)
	}
	if err != nil {
		g.notice(u.id, prim.NoticeDropped, "%v", err)
		return
	}
	g.out.Add(prim.Message{Kind: prim.Transmit, UE: u.id, Bearer: event.Bearer, Data: frame})
	if u.state == closed {
		g.remove(u)
	}
}

func (g *GNB) receive(u *ue, event prim.Message) {
	payload, err := g.open(u, event.Bearer, event.Data)
	if err != nil {
		g.notice(u.id, prim.NoticeDropped, "%v", err)
		return
	}
	if event.Bearer != prim.Signalling {
		if !u.carriesUserData() {
			g.notice(u.id, prim.NoticeDropped, "user packet while %s", stateNames[u.state])
			return
		}
		if u.state == commanded {
			u.outgoing.stillHere = true
			u.held.Replay(g.dispatch)
		}
	}
	g.out.Add(prim.Message{Kind: prim.Deliver, UE: u.id, Bearer: event.Bearer, Data: payload})
}

func (g *GNB) open(u *ue, bearer uint8, frame []byte) ([]byte, error) {
	if u.bearers == nil {
		if pdcp.IsProtected(frame) {
			return nil, pdcp.ErrIntegrity
		}
		return bytes.Clone(frame), nil
	}
	if u.state == confirming {
		if payload, err := u.incoming.finalBearers.Open(bearer, frame); err == nil {
			g.finalKeyConfirmed(u)
			return payload, nil
		}
	}
	return u.bearers.Open(bearer, frame)
}
