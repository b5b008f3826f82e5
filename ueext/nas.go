package ueext

import (
	"bytes"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/security"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// coreContext is what the UE shares with its AMF under one K_AMF.
type coreContext struct {
	kamf    askey.KAMF
	channel channel.Channel
	// defences are those that the AMF confirmed.
	defences policy.Defences
	// announced is set until the answer to the UE's offer has been judged.
	announced bool

	uplink security.Count
	// keyCount is the uplink NAS COUNT that the next K_gNB is derived from.
	keyCount uint32
}

func (u *UE) negotiated() policy.Defences {
	if u.core == nil {
		return 0
	}
	return u.core.defences
}

// nasKeys keeps the channel of a K_AMF that is already in use, with its counters.
func (u *UE) nasKeys(kamf askey.KAMF) {
	if u.core == nil || !askey.KGNB(kamf).Equal(askey.KGNB(u.core.kamf)) {
		u.core = &coreContext{kamf: kamf, channel: channel.New(kamf)}
	}
	// AKA has shown that the network is behind this cell.
	if u.state == accessing {
		u.accessSucceeded()
	}
}

func (u *UE) nasReset() {
	u.core = nil
	// NAS got this far on a protected message, so no token is owed.
	if u.state == accessing {
		u.expected = baron.Token{}
		u.enter(connected, 0)
	}
}

// securityHeader returns a NAS message's type of protection (TS 24.501 §9.3).
func securityHeader(message []byte) uint8 {
	const protectedSize = 7
	if len(message) < protectedSize {
		return nas.SecurityHeaderTypePlainNas
	}
	return message[1] & 0x0f
}

// count follows the uplink NAS COUNT by its sequence number, as the AMF does.
func (c *coreContext) count(message []byte, first bool) {
	switch securityHeader(message) {
	case nas.SecurityHeaderTypePlainNas:
		return
	case nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext:
		c.uplink.Set(0, 0)
		first = true
	}
	sequence := message[6]
	if sequence < c.uplink.SQN() {
		c.uplink.SetOverflow(c.uplink.Overflow() + 1)
	}
	c.uplink.SetSQN(sequence)
	if first {
		c.keyCount = c.uplink.Get()
	}
}

// carriesNAS is false towards a cell that has yet to prove itself at handover,
// and under an interim key unless a registration is to fetch T1.
func (u *UE) carriesNAS() bool {
	return u.state == connected || u.state == accessing || u.state == rekeying && u.handover.registers
}

func (u *UE) uplinkNAS(event prim.Message) {
	if u.state == idle {
		return
	}
	if !u.carriesNAS() {
		u.held.Hold(event)
		return
	}
	var container []byte
	if c := u.core; c != nil {
		c.count(event.Data, false)
		// The Security Mode Complete is the first message that K_AMF can sign.
		offer := u.config.Policy.Offer()
		if offer != 0 && securityHeader(event.Data) == nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext {
			container, c.announced = c.channel.Sign(channel.Announce, &wire.Container{Defences: offer}, nil), true
		}
	}
	u.toCell(prim.RRCInformation, bytes.Clone(event.Data), container)
}

func (u *UE) downlinkNAS(message []byte) {
	if u.state == accessing && u.serving.bearers != nil && !u.accessWithoutToken() {
		return
	}
	if u.state == accessing && !u.believable(message) {
		u.notice(prim.NoticeRejectIgnored, "unprotected NAS message from a cell that has not proved itself")
		u.fail("it sent an unprotected reject")
		return
	}
	// The confirmation comes with the first answer after the Security Mode
	// Complete. If it has not come by now, it is not coming. Any protected
	// message counts: NAS's MAC does not cover the type in its header.
	if c := u.core; c != nil && c.announced && securityHeader(message) != nas.SecurityHeaderTypePlainNas && !isSecurityModeCommand(message) {
		c.announced = false
		missing, refuse := u.config.Policy.Lacking(policy.Tokens|policy.Nonces, c.defences)
		if !u.tolerates("the network", missing, refuse) {
			u.bar(u.serving.peer, false)
			u.core = nil
			u.disconnect(prim.Reauthenticate)
			return
		}
	}
	u.out.Add(prim.Message{Kind: prim.NASDownlink, Data: bytes.Clone(message)})
}

// believable reports whether NAS can judge a message by itself: it is under a
// context that NAS has or is being given, or only starts authentication.
func (u *UE) believable(message []byte) bool {
	switch securityHeader(message) {
	case nas.SecurityHeaderTypePlainNas:
		return len(message) > 2 && (message[2] == nas.MsgTypeAuthenticationRequest || message[2] == nas.MsgTypeIdentityRequest)
	case nas.SecurityHeaderTypeIntegrityProtectedWithNew5gNasSecurityContext:
		return isSecurityModeCommand(message)
	}
	return u.core != nil
}

func isSecurityModeCommand(message []byte) bool {
	const messageType = 9
	return securityHeader(message) == nas.SecurityHeaderTypeIntegrityProtectedWithNew5gNasSecurityContext &&
		len(message) > messageType && message[messageType] == nas.MsgTypeSecurityModeCommand
}

// confirmation takes the AMF's choice of defences, and any new roots.
func (u *UE) confirmation(encoded []byte) {
	if u.core == nil {
		return
	}
	confirm, err := u.core.channel.Verify(channel.Confirm, encoded, nil)
	if err != nil {
		u.notice(prim.NoticeDropped, "the AMF's confirmation: %v", err)
		return
	}
	if defences := confirm.Defences & u.config.Policy.Offer(); defences != u.core.defences {
		u.core.defences, u.wary = defences, defences.Has(policy.Tokens)
		u.notice(prim.NoticeNegotiated, "%v", defences)
	}
	u.learnRoots(confirm.Endorsements)
}

func (u *UE) learnRoots(field []byte) {
	endorsements, err := wire.ParseEndorsements(field)
	if err != nil {
		u.notice(prim.NoticeRootRefused, "%v", err)
	}
	changed := false
	for _, e := range endorsements {
		switch isNew, err := u.verifier.Learn(u.now, e); {
		case err != nil:
			u.notice(prim.NoticeRootRefused, "root %d of %v: %v", e.Root.Serial, e.Root.PLMN, err)
		case isNew:
			u.notice(prim.NoticeRootLearnt, "root %d of %v", e.Root.Serial, e.Root.PLMN)
			changed = true
		}
	}
	if changed {
		u.out.Add(prim.Message{Kind: prim.TrustChanged})
	}
}
