package ueext

import (
	"errors"
	"slices"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// maxAbandoned is how many handovers may fail before a connection starts afresh.
const maxAbandoned = 256

var errUsedKey = errors.New("its key has been used")

// handover is what the UE keeps from a command until it has settled.
type handover struct {
	recovery baron.Token
	// nonces are those that the UE waits for the AMF to confirm.
	nonces policy.Defences
	t2     askey.Nonce
	// registers is set when T1 comes with a mobility registration.
	registers bool
}

// withNewChallenge starts the container of a message that settles the UE in a
// cell. A gNB thus has a challenge even for a handover that no report asked for.
func (u *UE) withNewChallenge() *wire.Container {
	u.challenge = baron.Token{}
	if u.config.Policy.Tokens != policy.Off {
		u.challenge = outbox.Secret(u.config.Random)
	}
	return u.settling()
}

func (u *UE) settling() *wire.Container {
	settling := &wire.Container{Challenge: u.challenge}
	if u.config.Policy.Offer() != 0 {
		settling.Features = wire.SaltedRetry
	}
	if u.config.MakeBeforeBreak {
		settling.Features |= wire.TwoLinks
	}
	return settling
}

func (u *UE) measure() {
	if u.state != connected || u.serving.bearers == nil {
		return
	}
	var container []byte
	if u.negotiated().Has(policy.Mechanism1) {
		container = (&wire.Container{Challenge: u.challenge}).Marshal()
	}
	u.toCell(prim.RRCMeasurementReport, nil, container)
}

func (u *UE) handoverCommand(event prim.Message, command *wire.Container) {
	if u.state != connected || u.serving.bearers == nil {
		return
	}
	if u.negotiated() == 0 {
		command = &wire.Container{Salt: command.Salt}
	}
	u.handover, u.fallback = handover{recovery: command.Recovery}, fallback{}
	defences, cte, err := u.judgeCommand(event.Container, command)
	var target *link
	if err == nil {
		target, err = u.stageTarget(event, command)
	}
	if err != nil {
		u.notice(prim.NoticeDropped, "handover command: %v", err)
		if errors.Is(err, errUsedKey) {
			u.disconnect(prim.Resume) // a source of the first release would offer it again
		} else {
			u.returnToSource(u.serving)
		}
		return
	}

	switch {
	case defences.Has(policy.Mechanism1):
		u.expected = cte.HandoverToken(target.cell.Cell, u.challenge, command.Recovery)
	case defences.Has(policy.Mechanism2):
		u.expected = command.Token
	}
	complete := u.withNewChallenge()
	complete.Sent, u.previous = u.serving.userFramesSent(), nil
	h := &u.handover
	h.nonces, complete.Defences = defences&policy.Nonces, defences&policy.Nonces
	h.registers = h.nonces.Has(policy.NonceRAN) && u.negotiated().Has(policy.T1InRegistration)
	if h.nonces.Has(policy.NonceUE) {
		h.t2 = outbox.Secret(u.config.Random)
		complete.Sealed = u.core.channel.SealT2(target.cell.Cell, h.t2)
	}

	u.source, u.serving = u.serving, target
	u.out.Add(prim.Message{Kind: prim.Access, Peer: target.peer, Cell: target.cell})
	u.toCell(prim.RRCReconfigurationComplete, nil, complete.Marshal())
	if u.expected.IsZero() {
		u.targetProved()
	} else {
		u.expectPromptToken()
		u.enter(arriving, 1)
	}
}

// judgeCommand returns the defences of this handover and its CTE's key. Only the
// AMF's MAC makes it an N2 handover, which needs no nonces: the source's word
// for that would be a way round them.
func (u *UE) judgeCommand(encoded []byte, command *wire.Container) (policy.Defences, baron.Key, error) {
	want, cte := u.negotiated()&(policy.Tokens|policy.Nonces), baron.SourceKey(u.serving.chain.Key)
	if command.MAC != [16]byte{} {
		if _, err := u.core.channel.Verify(channel.Command, encoded, nil); err != nil {
			return 0, cte, err
		}
		want, cte = want&^policy.Nonces, baron.CoreKey(u.core.kamf)
	}
	got := command.Defences & want
	if command.Token.IsZero() {
		got &^= policy.Mechanism2
	}
	missing, refuse := u.config.Policy.Shortfall(want, got)
	if _, required := u.config.Policy.Lacking(policy.Tokens|policy.Nonces, u.negotiated()); required {
		// It is authenticating anew, and has no defences for the moment.
		missing, refuse = u.config.Policy.Lacking(policy.Tokens|policy.Nonces, 0)
	}
	if !u.tolerates("the handover", missing, refuse) {
		return 0, cte, errors.New("it lacks a required defence")
	}
	return got, cte, nil
}

// stageTarget derives the target's keys in a copy of the chain, so that the
// source's stay as they are.
func (u *UE) stageTarget(event prim.Message, command *wire.Container) (*link, error) {
	hop := command.Hop
	if hop == 0 {
		hop = u.serving.chain.Hop().Advance(event.NCC)
	}
	if hop.NCC() != event.NCC {
		return nil, errors.New("its NCC and hop count disagree")
	}
	chain, err := u.serving.chain.Handover(hop, event.Cell.PCI, event.Cell.ARFCN)
	if err != nil {
		return nil, err
	}
	chain.Key = chain.Key.Salted(command.Salt)
	if len(u.abandoned) == maxAbandoned || slices.ContainsFunc(u.abandoned, chain.Key.Equal) {
		return nil, errUsedKey
	}
	found := u.choose(func(t *transmitter) bool {
		return !u.barred(t.peer) && t.cell.PCI == event.Cell.PCI && t.peer != u.serving.peer && (command.Cell == noCell || command.Cell == t.cell.Cell)
	})
	if len(found) == 0 {
		return nil, errors.New("no usable transmitter is the target")
	}
	target := u.newLink(found[0].peer)
	// A cell that the serving network chose is not one to search away from.
	target.unverified = target.unverified && u.serving.unverified
	target.chain, target.bearers = chain, pdcp.New(chain.Key, pdcp.UE)
	return target, nil
}

// targetProved commits the handover: from here there is no way back to the source.
func (u *UE) targetProved() {
	if u.config.MakeBeforeBreak || u.fallback.asked {
		u.previous, u.previousEnd = u.source, u.now.Add(coreTimeouts*u.config.Timeout)
	} else {
		u.fallback = fallback{}
	}
	u.source = nil
	// Under an interim key it may be the old gNB that says so, which the UE risks
	// only in a network that is known to be of mixed releases.
	if c := u.core; c != nil && !u.serving.signs && (u.handover.nonces == 0 || !c.features.Has(wire.SignedAnswers)) {
		c.patience = min(c.patience, mixedPatience*u.config.Timeout)
	}
	if u.handover.nonces == 0 {
		u.handoverDone()
		return
	}
	u.enter(rekeying, coreTimeouts)
	if u.handover.registers {
		u.out.Add(prim.Message{Kind: prim.Register})
	}
}

// nonceOutcome takes T1 from the AMF and moves to the final key.
func (u *UE) nonceOutcome(outcome *wire.Container) {
	if u.state != rekeying || u.core == nil {
		return
	}
	var t2 askey.Nonce
	if outcome.Defences.Has(policy.NonceUE) {
		t2 = u.handover.t2
	}
	t1, err := u.core.channel.OpenT1(u.serving.cell.Cell, outcome.Defences, outcome.Sealed, t2)
	if err != nil {
		u.notice(prim.NoticeDropped, "the sealed T1: %v", err)
		return
	}
	missing, refuse := u.config.Policy.Shortfall(u.handover.nonces, outcome.Defences)
	if !u.tolerates("the path switch", missing, refuse) {
		u.bar(u.serving.peer, true)
		u.disconnect(prim.Resume)
		return
	}
	// Without a nonce the key stays, and new bearers would repeat its key stream.
	if l, final := u.serving, u.serving.chain.Key.Mix(t1, t2); !final.Equal(l.chain.Key) {
		l.chain.Key, l.bearers = final, pdcp.New(final, pdcp.UE)
		// Nothing answers this, so if it is lost a new challenge would be the UE's alone.
		u.toCell(prim.RRCInformation, nil, u.settling().Marshal())
	}
	u.handoverDone()
}

func (u *UE) handoverDone() {
	u.handover = handover{}
	u.notice(prim.NoticeHandoverDone, "in %v with NCC %d", u.serving.cell, u.serving.chain.Hop().NCC())
	u.enter(connected, 0)
}
