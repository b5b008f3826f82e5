package explore

import (
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

type n2Handover struct {
	target  connection
	command wire.Container
}

func (a *amf) mobility(from connection, m prim.Message, fields *wire.Container) {
	u := a.ue
	isTarget := u.handover != nil && u.handover.target == from
	switch {
	case m.Kind == prim.NGHandoverRequired && from == u.at:
		a.prepare(a.n.cells[m.Cell.PCI-1], fields)
	case m.Kind == prim.NGHandoverRequestAck && isTarget:
		u.at.raise(prim.NGHandoverCommand, prim.Message{Data: m.Data, Container: u.channel.Sign(channel.Command, &u.handover.command, nil)})
	case m.Kind == prim.NGHandoverFailure && isTarget:
		u.handover = nil
		u.at.raise(prim.NGHandoverPreparationFailure, prim.Message{})
	case m.Kind == prim.NGHandoverNotify && isTarget:
		source := u.at
		u.at, u.handover = from, nil
		a.release(source)
	case m.Kind == prim.NGHandoverCancel && from == u.at:
		a.abortHandover()
		from.raise(prim.NGHandoverCancelAck, prim.Message{})
	case m.Kind == prim.NGPathSwitch:
		a.switchPath(from, fields)
	}
}

func (u *registration) nextHop() prim.Message {
	u.nh, u.hop = u.kamf.NextHop(u.nh), u.hop+1
	return prim.Message{Key: u.nh, NCC: u.hop.NCC()}
}

func (a *amf) prepare(target *cell, required *wire.Container) {
	a.abortHandover()
	u := a.ue
	if a.chosen.Has(policy.Mechanism1) && required.Challenge.IsZero() {
		u.at.raise(prim.NGHandoverPreparationFailure, prim.Message{})
		return
	}
	request := u.nextHop()
	command := wire.Container{Defences: a.chosen & policy.Tokens, Cell: required.Cell, Hop: u.hop, Recovery: outbox.Secret(a.n.random)}
	token := baron.CoreKey(u.kamf).HandoverToken(command.Cell, required.Challenge, command.Recovery)
	if a.chosen.Has(policy.Mechanism2) {
		token = outbox.Secret(a.n.random)
		command.Token = token
	}
	request.Cell, request.Container = cellOf(target.index), (&wire.Container{Defences: a.chosen, Hop: u.hop, Token: token}).Marshal()
	connection{cell: target}.raise(prim.NGHandoverRequest, request)
	u.handover = &n2Handover{connection{target, target.admitted}, command}
}

func (a *amf) abortHandover() {
	if ho := a.ue.handover; ho != nil {
		a.ue.handover = nil
		ho.target.raise(prim.NGReleaseCommand, prim.Message{})
	}
}

func (a *amf) switchPath(to connection, request *wire.Container) {
	u, used := a.ue, a.chosen&policy.Nonces
	var t1, t2 askey.Nonce
	var err error
	if used.Has(policy.NonceRAN) {
		t1 = request.T1
	}
	// The request names the source's connection, which must still be the UE's.
	stale := a.n.xnSources[to] != u.at
	if used.Has(policy.NonceUE) && !stale {
		t2, err = u.channel.OpenT2(request.Cell, request.Sealed)
	}
	if stale || err != nil || used.Has(policy.NonceRAN) && t1.IsZero() {
		to.raise(prim.NGPathSwitchFailure, prim.Message{})
		return
	}
	a.abortHandover()
	u.at = to
	ack, outcome := u.nextHop(), wire.Container{Defences: used, Sealed: u.channel.SealT1(request.Cell, used, t1, t2)}
	ack.Container = (&wire.Container{Defences: a.chosen, Hop: u.hop, T2: t2, ForUE: outcome.Marshal()}).Marshal()
	to.raise(prim.NGPathSwitchAck, ack)
}
