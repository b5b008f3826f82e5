package gnbext

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// via is the interface over which a handover is prepared.
type via uint8

const (
	viaN2 via = iota
	viaXn
)

// outgoing is a handover at its source.
type outgoing struct {
	via    via
	target prim.Cell
	xn     xnHandover
	// command is the container for the UE, which on Xn the source writes.
	command wire.Container
	// untried is the key that this Xn handover is the first to derive from, if it is.
	untried *hopKey
	// stillHere is a make-before-break UE that sends after its command.
	stillHere bool
	flow      outflow
}

func (g *GNB) startHandover(u *ue, event prim.Message) {
	if u.state == active && u.inflow != nil {
		if u.inflow.heard {
			u.held.Hold(event) // the last handover's packets come first
			return
		}
		g.endInflow(u)
	}
	switch {
	case u.stock:
		g.notice(u.id, prim.NoticeHandoverFailed, "the UE cannot hand over")
	case u.state != active:
		g.notice(u.id, prim.NoticeHandoverFailed, "the UE's context is %s", stateNames[u.state])
	case event.Kind == prim.StartXnHandover && u.hasNewXnKey():
		g.startXn(u, event)
	default:
		u.outgoing = &outgoing{via: viaN2, target: event.Cell}
		g.enter(u, preparing)
		required := wire.Container{Cell: event.Cell.Cell, Challenge: u.challenge}
		g.toAMF(u, prim.Message{Kind: prim.NGHandoverRequired, Cell: event.Cell}, required.Marshal())
	}
}

func (u *ue) isSource(s state, v via) bool { return u.state == s && u.outgoing.via == v }

// n2HandoverCommand passes the AMF's container on whole, as it is under the MAC
// of K_AMF. The source needs only the recovery token from it.
func (g *GNB) n2HandoverCommand(u *ue, event prim.Message) {
	if !u.isSource(preparing, viaN2) {
		return
	}
	if command, err := wire.Parse(event.Container); err == nil {
		u.outgoing.command.Recovery = command.Recovery
	}
	g.command(u, event.Data, bytes.Clone(event.Container))
}

func (g *GNB) command(u *ue, reconfiguration, container []byte) {
	u.challenge = baron.Token{}
	g.beginOutflow(u)
	g.toUE(u, prim.RRCReconfiguration, bytes.Clone(reconfiguration), container)
	g.enter(u, commanded)
}

func (g *GNB) preparationFailed(u *ue, v via) {
	if u.isSource(preparing, v) {
		if untried := u.outgoing.untried; untried != nil {
			untried.tried = false // a target that refuses has sent nothing under it
		}
		g.giveUp(u, "the handover was refused")
	}
}

// giveUp ends a handover of which the UE has heard nothing.
func (g *GNB) giveUp(u *ue, why string) {
	g.notice(u.id, prim.NoticeHandoverFailed, "%s", why)
	g.endOutgoing(u)
	g.enter(u, active)
}

// recoverUE takes the UE back without waiting for the core (BARON §4.6.1). Both
// go on with their old keys and COUNTs, as after a failed DAPS handover.
func (g *GNB) recoverUE(u *ue, from *wire.Container) {
	key := baron.SourceKey(u.current.key)
	if u.state != commanded || u.outgoing.command.Recovery.IsZero() ||
		!from.Proof.Matches(key.RecoveryProof(u.cell.Cell, u.outgoing.command.Recovery)) {
		g.notice(u.id, prim.NoticeDropped, "recovery with a wrong or used token")
		return
	}
	answer := wire.Container{Proof: key.RecoveryAnswer(u.cell.Cell, u.outgoing.command.Recovery)}
	g.toUE(u, prim.RRCInformation, nil, answer.Marshal())
	g.out.Add(prim.Message{
		Kind: prim.Notice, UE: u.id, Name: prim.NoticeRecovered, Cell: u.outgoing.target,
		Text: "the UE is back from " + u.outgoing.target.String(),
	})
	g.notice(u.id, prim.NoticeHandoverFailed, "the UE came back")
	g.cancelAtTarget(u)
	g.reportSuspect(u, from)
	g.overflow.add(u.outgoing.flow.unkept)
	g.enter(u, cancelling)
}

// reportSuspect tells the AMF where a rogue is, for the operator.
func (g *GNB) reportSuspect(u *ue, from *wire.Container) {
	if a := g.amf(u.amf); a != nil && a.defences != 0 && from.Suspect == u.outgoing.target.Cell {
		report := wire.Container{Cell: u.cell.Cell, Suspect: from.Suspect}
		g.out.Add(prim.Message{Kind: prim.NGPrivate, Peer: a.peer, Container: report.Marshal()})
	}
}

func (g *GNB) cancelAtTarget(u *ue) {
	if u.outgoing.via == viaXn {
		g.toXn(u.outgoing.xn, &wire.Container{XnStep: wire.XnCancel})
	} else {
		g.toAMF(u, prim.Message{Kind: prim.NGHandoverCancel}, nil)
	}
}

// cancelled is the word that the downlink never moved. Until it comes, the
// source cannot know that it still serves the UE.
func (g *GNB) cancelled(u *ue, v via) {
	if u.isSource(cancelling, v) {
		g.endOutgoing(u)
		g.enter(u, active)
	}
}

func (g *GNB) endOutgoing(u *ue) {
	if u.outgoing != nil {
		delete(g.xnOut, u.outgoing.xn)
		u.outgoing = nil
	}
}
