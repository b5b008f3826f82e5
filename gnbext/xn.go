package gnbext

import (
	"encoding/binary"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	xnDefences   = policy.Tokens | policy.Nonces
	maxXnPayload = 8 << 10
)

// xnHandover names one handover: the neighbour, and the source's number for it.
type xnHandover struct {
	peer   uint64
	number uint32
}

func (g *GNB) toXn(h xnHandover, message *wire.Container) {
	message.XnSource = h.number
	g.out.Add(prim.Message{Kind: prim.Xn, Peer: h.peer, Data: message.Marshal()})
}

// nextXnNumber starts at random, so that a restarted gNB does not repeat the
// numbers that its neighbours still hold.
func (g *GNB) nextXnNumber() uint32 {
	for g.lastXn++; g.lastXn <= 1; {
		seed := outbox.Secret(g.config.Random)
		g.lastXn = binary.BigEndian.Uint32(seed[:])
	}
	return g.lastXn
}

// xnBase returns the key from which K_gNB* comes. An unused NH must be used (TS
// 33.501 §6.9.2.3.2). It stays unused if the handover fails: the target learns
// only K_gNB*.
func (u *ue) xnBase() *hopKey {
	if u.next != nil {
		return u.next
	}
	return &u.current
}

// hasNewXnKey is false where a retry would repeat the first try's K_gNB*, as the
// UE knows no salt. The handover then goes over N2, where each try has a new NH.
func (u *ue) hasNewXnKey() bool {
	return !u.xnBase().tried || u.defences != 0 && u.features.Has(wire.SaltedRetry)
}

// startXn asks the target, with this gNB as the closest trusted entity.
func (g *GNB) startXn(u *ue, event prim.Message) {
	defences := u.defences & g.config.Policy.Offer()
	if u.challenge.IsZero() {
		defences &^= policy.Mechanism1
	}
	missing, refuse := g.config.Policy.Lacking(xnDefences, defences)
	if !g.tolerates(u.id, "the UE", missing, refuse) || len(event.Data) > maxXnPayload {
		g.notice(u.id, prim.NoticeHandoverFailed, "the UE's context cannot be handed over")
		return
	}

	base := u.xnBase()
	out := &outgoing{via: viaXn, target: event.Cell, xn: xnHandover{event.Peer, g.nextXnNumber()}}
	out.command = wire.Container{Defences: defences, Cell: event.Cell.Cell, Hop: base.hop}
	if base.tried {
		out.command.Salt = outbox.Secret(g.config.Random)
	} else {
		base.tried, out.untried = true, base
	}
	if u.defences != 0 {
		out.command.Recovery = outbox.Secret(g.config.Random)
	}
	var token baron.Token
	switch {
	case defences.Has(policy.Mechanism1):
		token = baron.SourceKey(u.current.key).HandoverToken(event.Cell.Cell, u.challenge, out.command.Recovery)
	case defences.Has(policy.Mechanism2):
		token = outbox.Secret(g.config.Random)
		out.command.Token = token
	}
	u.outgoing, g.xnOut[out.xn] = out, u
	g.enter(u, preparing)
	g.toXn(out.xn, &wire.Container{
		XnStep: wire.XnRequest, Defences: defences, Cell: event.Cell.Cell, Token: token,
		XnKey: base.key.Star(event.Cell.PCI, event.Cell.ARFCN).Salted(out.command.Salt), XnNCC: base.ncc, Hop: base.hop,
		XnPayload: event.Data,
	})
}

func (g *GNB) xn(peer uint64, data []byte) {
	message, err := wire.Parse(data)
	if err != nil {
		g.notice(0, prim.NoticeDropped, "Xn: %v", err)
		return
	}
	h := xnHandover{peer, message.XnSource}
	switch u := g.xnOut[h]; {
	case message.XnStep == wire.XnRequest:
		g.xnHandoverRequest(h, &message)
	case message.XnStep == wire.XnCancel:
		g.xnCancel(h)
	case message.XnStep == wire.XnStatus && g.xnIn[h] != nil:
		g.statusTransfer(g.xnIn[h], message.XnPayload)
	case u == nil:
	case message.XnStep == wire.XnAcknowledge:
		g.xnAcknowledge(u, &message)
	case message.XnStep == wire.XnFailure:
		g.preparationFailed(u, viaXn)
	case message.XnStep == wire.XnCancelled:
		g.cancelled(u, viaXn)
	case message.XnStep == wire.XnRelease:
		g.xnRelease(u)
	}
}

func (g *GNB) xnAcknowledge(u *ue, ack *wire.Container) {
	if u.state != preparing {
		return
	}
	command := &u.outgoing.command
	missing, refuse := g.config.Policy.Shortfall(command.Defences&xnDefences, ack.Defences)
	if !g.tolerates(u.id, "the target", missing, refuse) {
		g.cancelAtTarget(u)
		g.giveUp(u, "the target lacks a required defence")
		return
	}
	command.Defences &= ack.Defences
	var container []byte
	if u.defences != 0 {
		container = command.Marshal()
	}
	g.useXnTunnels(u, ack.XnTunnels)
	g.command(u, ack.XnPayload, container)
}

// xnRelease is the target's word that it has, or may have, switched the path.
func (g *GNB) xnRelease(u *ue) {
	switch u.state {
	case commanded:
		g.handedOver(u)
	case cancelling:
		g.endOutgoing(u)
		g.abandon(u)
	}
}

// xnCancel confirms only what the target is sure of: that the path never moved.
func (g *GNB) xnCancel(h xnHandover) {
	answer := wire.XnRelease
	if u := g.xnIn[h]; u != nil && (u.state == admitting || u.state == awaiting) {
		g.forget(u)
		answer = wire.XnCancelled
	}
	g.toXn(h, &wire.Container{XnStep: answer})
}
