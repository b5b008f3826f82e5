package ueext

import (
	"bytes"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// maxUnprovedMessages is more than an authentication with retries has.
	maxUnprovedMessages = 16
	// maxCommands is how many Security Mode Commands NAS may be working on.
	maxCommands = 4
)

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
		completes := naspdu.Header(event.Data) == naspdu.Complete
		if completes && c.connection != u.connections && !u.access.rekeyed && u.screens() {
			// It answers a recording, and has the UE's IMEISV.
			c.countUplink(event.Data, false)
			u.notice(prim.NoticeDropped, "NAS has answered an old Security Mode Command")
			return
		}
		if c.countUplink(event.Data, completes); completes {
			container = u.announcement()
		}
	}
	if u.serving.bearers == nil {
		u.access.transcript.Add(container, event.Data)
	}
	u.toCell(prim.RRCInformation, bytes.Clone(event.Data), container)
}

// screens reports whether the UE judges NAS messages before its host does.
func (u *UE) screens() bool { return u.config.Policy.Tokens != policy.Off }

// cellIsProved is false too under an interim key, which the old gNB has.
func (u *UE) cellIsProved() bool {
	return u.state == connected || u.state == recovering || u.state == accessing && u.serving.bearers != nil
}

func (u *UE) downlinkNAS(message []byte, from *wire.Container, proved bool) {
	if u.state == accessing && u.serving.bearers != nil && !u.expected.IsZero() && !u.accessWithoutToken() {
		return
	}
	admitted, signed := false, u.state == accessing && u.serving.bearers == nil && u.isSigned(message, from)
	switch {
	case naspdu.Header(message) == naspdu.Plain:
		admitted = !u.screens() || proved || u.admitsPlain(message, signed)
	case naspdu.IsSecurityModeCommand(message):
		admitted = u.admitsCommand(message, proved)
	default:
		admitted = u.admitsProtected(message, proved)
	}
	if !admitted {
		return
	}
	if u.state == accessing {
		if u.access.messages++; u.access.messages > maxUnprovedMessages {
			u.fail("it talks on without proving itself")
			return
		}
		if u.access.open {
			u.enter(accessing, registrationTimeouts)
		}
	}
	u.out.Add(prim.Message{Kind: prim.NASDownlink, Data: bytes.Clone(message)})
}

// admitsPlain judges what anyone could have written (TS 24.501 §4.4.4.2).
func (u *UE) admitsPlain(message []byte, signed bool) bool {
	if u.state != accessing {
		u.notice(prim.NoticeRejectIgnored, "unprotected NAS message in the middle of a handover")
		return false
	}
	messageType, firstIE := naspdu.Read(message)
	asksIdentity := messageType == nas.MsgTypeIdentityRequest
	authenticates := asksIdentity || messageType == nas.MsgTypeAuthenticationRequest || messageType == nas.MsgTypeAuthenticationResult
	switch {
	case asksIdentity && firstIE&0x07 != nasMessage.MobileIdentity5GSTypeSuci:
	case signed && u.core != nil && isUnknownUE(messageType, firstIE):
		u.contextLost("the network says so")
		return false
	case signed:
		u.access.open, u.access.ended = u.access.open || authenticates, !authenticates
		return true
	case authenticates && u.access.open, !u.isWary():
		return true
	}
	u.notice(prim.NoticeRejectIgnored, "unprotected NAS message from a cell that has not proved itself")
	u.accessFailed(u.serving.peer, rejected, "it sent an unprotected reject")
	return false
}

// isUnknownUE knows the rejects of an AMF without the UE's context (TS 24.501
// §5.5.1.3.5, §5.6.1.5).
func isUnknownUE(messageType, cause uint8) bool {
	return (messageType == nas.MsgTypeServiceReject || messageType == nas.MsgTypeRegistrationReject) &&
		(cause == nasMessage.Cause5GMMUEIdentityCannotBeDerivedByTheNetwork || cause == nasMessage.Cause5GMMImplicitlyDeregistered)
}

// admitsCommand keeps a recorded Security Mode Command from NAS, which may take it
// again and start its COUNTs anew. One under a new key, only NAS can check.
func (u *UE) admitsCommand(message []byte, proved bool) bool {
	c, replayed := u.core, false
	switch {
	case c != nil && c.takeDownlink(message):
		u.access.rekeyed = true
		return true
	case c != nil && c.integrity.Verifies(message, naspdu.Count(message, 0)):
		// The AMF sends it again until the Security Mode Complete comes.
		replayed = c.connection != u.connections || c.settled()
	}
	if u.screens() && (replayed || !proved && (u.state != accessing || !u.access.open)) {
		return u.refuseNAS("a Security Mode Command that is old, or that no authentication called for")
	}
	u.access.commands = append(u.access.commands[max(len(u.access.commands)+1-maxCommands, 0):], bytes.Clone(message))
	return true
}

// admitsProtected goes by the UE's own check of the MAC and the COUNT. NAS would
// answer a forgery, which moves its COUNT away from the AMF's.
func (u *UE) admitsProtected(message []byte, proved bool) bool {
	c := u.core
	fresh, checkable := c != nil && c.takeDownlink(message), c != nil && c.integrity.Known()
	// Under NIA0 nothing can be checked, and without tokens nothing is lost by that.
	lenient := !checkable && (proved || c != nil && !u.isWary())
	if u.screens() && !fresh && !lenient {
		return u.refuseNAS("a NAS message that is forged or old")
	}
	// The confirmation comes with the first answer after the Security Mode
	// Complete. If it has not come by now, it is not coming.
	if !u.settle() {
		return false
	}
	if u.state == accessing && (fresh || lenient) {
		u.access.ended = true
		u.accessWithoutSecurity()
	}
	return true
}

func (u *UE) refuseNAS(what string) (admitted bool) {
	u.notice(prim.NoticeDropped, "%s", what)
	if u.state == accessing && !u.cellIsProved() {
		u.failAs(forged, "it sent "+what)
	}
	return false
}
