package ueext

import (
	"bytes"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/internal/transcript"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// The timers, in units of the token timer: for a step that involves the core, and
// for one of a registration, which involves the home network too.
const (
	coreTimeouts         = 3
	registrationTimeouts = 8
)

// access is what the UE knows of the present connection's start.
type access struct {
	transcript transcript.Transcript
	// open is set if the network may authenticate the UE. That replaces its
	// context, so a cell that has proved nothing cannot ask for it.
	open bool
	// ended is set once the network has answered, so that a release may follow.
	ended bool
	// confirmed shows that the gNB has Cellproof, and so will start AS security.
	confirmed bool
	// rekeyed is set by a new Security Mode Command under the present K_AMF.
	rekeyed bool
	// messages counts those that NAS got before the cell's proof, and commands
	// are the latest Security Mode Commands among all.
	messages int
	commands [][]byte
}

// connect is initial access (BARON §4.3). It always uses mechanism 1, as there
// is no trusted cell yet to hand the UE a token.
func (u *UE) connect(event prim.Message) {
	u.endConnection()
	if u.core != nil && !u.core.settled() {
		u.reauthenticate()
		return
	}
	if u.config.Policy.SIB1 == policy.Require && !u.wasChosen(u.transmitters[event.Peer]) {
		u.notice(prim.NoticeDropped, "the cell's signature is no longer valid")
		u.disconnect(prim.Resume)
		return
	}
	u.connections++
	u.serving = u.newLink(event.Peer)
	u.serving.plain = u.config.Policy.Offer() == 0
	u.access.open = !u.negotiated().Has(policy.Tokens) || asksForAuthentication(event.Data)

	container := u.accessRequest(event.Data)
	u.access.transcript.Add(container, event.Data)
	u.toCell(prim.RRCSetupComplete, bytes.Clone(event.Data), container)
	switch {
	case u.serving.plain:
		u.enter(connected, 0)
	case u.wary:
		u.enter(accessing, coreTimeouts)
	default:
		u.enter(accessing, registrationTimeouts)
	}
}

func asksForAuthentication(first []byte) bool {
	messageType, firstIE := naspdu.Read(first)
	return naspdu.Header(first) == naspdu.Plain ||
		messageType == nas.MsgTypeRegistrationRequest && firstIE&0x07 == nasMessage.RegistrationType5GSInitialRegistration
}

// accessRequest returns the container for a first NAS message, and sets the token
// to expect.
func (u *UE) accessRequest(first []byte) []byte {
	request := wire.Container{Defences: u.config.Policy.Offer()}
	if u.screens() {
		request.Challenge = outbox.Secret(u.config.Random)
		if u.config.Policy.SIB1 != policy.Off {
			request.Features = wire.SignedAnswers
		}
	}
	c := u.core
	if c == nil {
		return request.Marshal()
	}
	c.keyUnused = false
	count := c.countUplink(first, true)
	if c.defences == 0 || naspdu.Header(first) == naspdu.Plain {
		return request.Marshal()
	}
	request.Cell, request.Suspect = u.serving.cell.Cell, u.trouble.suspect(u.serving.peer)
	// Rogues can swallow more requests than the sequence number counts.
	request.Count = count
	signed := c.channel.Sign(channel.Access, &request, first)
	if c.defences.Has(policy.Tokens) {
		u.expected = baron.CoreKey(c.kamf).AccessToken(request.Cell, request.Challenge, request.Sequence)
	}
	return signed
}

// isSigned takes an answer into the transcript, and reports whether the
// cell vouches for it and for all that went before on this connection.
func (u *UE) isSigned(nas []byte, from *wire.Container) bool {
	covered := u.access.transcript.With(from.Cause, nas)
	if len(from.SIB1Signature) == 0 || !u.screens() || u.config.Policy.SIB1 == policy.Off {
		return false
	}
	return u.verifier.VerifyAnswer(u.now, u.serving.cell.Cell, covered, from.SIB1Signature) == nil
}

// token judges a cell's proof, at initial access or at handover.
func (u *UE) token(from *wire.Container) {
	if u.expected.IsZero() || u.state != accessing && u.state != arriving || u.serving.bearers == nil {
		return
	}
	if !u.expected.Matches(from.Token) {
		u.failAs(caught, "its token is wrong")
		return
	}
	u.expected = baron.Token{}
	u.notice(prim.NoticeTokenVerified, "%v", u.serving.cell)
	if u.state == accessing {
		u.checkAccess()
	} else {
		u.serving.signs = from.Features.Has(wire.SignedAnswers)
		u.targetProved()
	}
}

// checkAccess ends the wait once nothing is owed. AS security is the fresh part
// of every proof: its key comes from a NAS COUNT that this connection used first.
func (u *UE) checkAccess() {
	if u.state == accessing && u.serving.bearers != nil && u.expected.IsZero() && u.core != nil && u.core.settled() {
		u.accessSucceeded()
	}
}

// accessWithoutToken judges a cell that has the UE's AS key and went on to NAS
// with no token, as a legacy gNB does. It reports whether the UE stays.
func (u *UE) accessWithoutToken() bool {
	missing, refuse := u.config.Policy.Lacking(policy.Tokens, 0)
	if !u.tolerates("the cell", missing, refuse) {
		u.accessFailed(u.serving.peer, unavailable, "it sent no token")
		return false
	}
	u.expected = baron.Token{}
	u.checkAccess()
	return true
}

// accessWithoutSecurity follows a new message of the AMF's. A gNB without
// Cellproof never starts AS security, and only policy lets user packets go
// without.
func (u *UE) accessWithoutSecurity() {
	p := u.config.Policy
	if u.checkAccess(); u.state != accessing || u.serving.bearers != nil || u.access.confirmed || max(p.SIB1, p.Tokens, p.Nonces) == policy.Require {
		return
	}
	u.tolerates("the cell", u.negotiated()&^policy.T1InRegistration, false)
	u.serving.plain = true
	u.accessSucceeded()
}

func (u *UE) accessSucceeded() {
	u.core.patience = 0
	if u.serving.signs && u.config.Policy.SIB1 != policy.Off {
		u.core.patience = signedPatience * u.config.BarTime
	}
	u.served()
}

// released believes a cell only once that has proved itself.
func (u *UE) released(from *wire.Container) {
	switch {
	case u.state == connected, u.state == accessing && (u.access.ended || !u.isWary()):
		u.disconnect(0)
	case u.state != accessing:
		u.fail("the cell released the UE")
	case u.serving.bearers == nil && !u.isSigned(nil, from):
		u.accessFailed(u.serving.peer, sentAway, "the cell released the UE")
	case u.serving.bearers == nil && from.Cause == 0 && u.core != nil && !u.core.features.Has(wire.SignedAnswers):
		// An AMF of the first release says no more to a UE whose 5G-TMSI is now another's.
		u.core.patience = 0
		u.accessFailed(u.serving.peer, turnedAway, "the AMF released the UE")
	default:
		u.accessFailed(u.serving.peer, unavailable, "it cannot serve the UE now")
	}
}
