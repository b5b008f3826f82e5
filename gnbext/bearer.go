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
	case active, preparing, commanded, cancelling, draining:
		return true
	case releasing:
		return !u.lastActive.IsZero() // or it has never been set up
	case switching:
		return u.incoming.nonces == 0
	}
	return false
}

func (g *GNB) send(u *ue, event prim.Message) {
	if event.Bearer == prim.Signalling {
		g.transmit(u, event)
	} else if u.state != closed {
		g.sendPacket(u, event)
	}
}

// sendPacket takes a user packet from the UPF.
func (g *GNB) sendPacket(u *ue, packet prim.Message) {
	if !g.holdFresh(u, packet) {
		g.sendInOrder(u, packet)
	}
}

// sendInOrder takes the user packet that is next for the UE.
func (g *GNB) sendInOrder(u *ue, packet prim.Message) {
	switch {
	case u.isAway():
		g.sendAway(u, packet)
	case u.carriesUserData():
		g.noteActivity(u)
		g.transmit(u, packet)
	default:
		g.hold(&u.downlink, packet)
	}
}

func (g *GNB) flushDownlink(u *ue) {
	if u.carriesUserData() && !u.isAway() {
		u.downlink.Replay(func(packet prim.Message) { g.transmit(u, packet) })
	}
}

func (g *GNB) transmit(u *ue, event prim.Message) {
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
	switch {
	case u.state == closed:
		g.remove(u)
	case u.state != commanded || event.Bearer != prim.Signalling:
	case u.outgoing.flow.answering:
		g.fallbackAnswered(u)
	case u.outgoing.flow.negotiated:
		u.outgoing.flow.commandFrame = bytes.Clone(frame)
	}
}

func (g *GNB) receive(u *ue, event prim.Message) {
	payload, err := g.open(u, event.Bearer, event.Data)
	if err != nil {
		g.notice(u.id, prim.NoticeDropped, "%v", err)
		return
	}
	delivery := prim.Message{Kind: prim.Deliver, UE: u.id, Bearer: event.Bearer, Data: payload}
	switch {
	case event.Bearer == prim.Signalling:
		g.out.Add(delivery)
	case u.carriesUserData():
		g.deliverPacket(u, delivery)
	case u.state == secured:
		g.hold(&u.headStart.uplink, delivery)
	default:
		g.notice(u.id, prim.NoticeDropped, "user packet while %s", stateNames[u.state])
	}
}

func (g *GNB) deliverPacket(u *ue, delivery prim.Message) {
	g.noteActivity(u)
	if u.state == commanded {
		g.heardAfterCommand(u)
	}
	if in := u.inflow; in != nil && !in.uplinkFlows {
		g.hold(&in.uplink, delivery)
	} else {
		g.out.Add(delivery)
	}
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
