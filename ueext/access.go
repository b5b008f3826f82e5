package ueext

import (
	"bytes"
	"maps"

	"github.com/free5gc/nas"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// maxFailedAccesses is how many cells must fail before the UE suspects
	// that the AMF has lost its context.
	maxFailedAccesses = 3
	// coreTimeouts is the timer for a step that involves the core.
	coreTimeouts = 3
)

// connect is initial access (BARON §4.3). It always uses mechanism 1, as there
// is no trusted cell yet to hand the UE a token.
func (u *UE) connect(event prim.Message) {
	u.serving, u.source, u.expected = u.newLink(event.Peer), nil, baron.Token{}
	request := wire.Container{Defences: u.config.Policy.Offer()}
	container := request.Marshal()
	if u.core != nil {
		u.core.count(event.Data, true)
	}
	if u.negotiated() != 0 && securityHeader(event.Data) != nas.SecurityHeaderTypePlainNas {
		request.Cell, request.Suspect = u.serving.cell.Cell, u.suspect
		if u.negotiated().Has(policy.Tokens) {
			request.Challenge = outbox.Secret(u.config.Random)
		}
		container = u.core.channel.Sign(channel.Access, &request, event.Data)
		if !request.Challenge.IsZero() {
			u.expected = baron.CoreKey(u.core.kamf).AccessToken(request.Cell, request.Challenge, request.Sequence)
		}
	}
	u.toCell(prim.RRCSetupComplete, bytes.Clone(event.Data), container)
	// With no context to ask for a token with, AKA is the cell's proof.
	if !u.expected.IsZero() || u.wary && securityHeader(event.Data) == nas.SecurityHeaderTypePlainNas {
		u.enter(accessing, coreTimeouts)
	} else {
		u.enter(connected, 0)
	}
}

// token judges a cell's proof, at initial access or at handover.
func (u *UE) token(received baron.Token) {
	if u.expected.IsZero() || u.state != accessing && u.state != arriving {
		return
	}
	if !u.expected.Matches(received) {
		u.fail("its token is wrong")
		return
	}
	u.expected = baron.Token{}
	u.notice(prim.NoticeTokenVerified, "%v", u.serving.cell)
	if u.state == accessing {
		u.accessSucceeded()
	} else {
		u.targetProved()
	}
}

// accessWithoutToken judges a cell that has the UE's AS key and went on to NAS
// with no token, as a legacy gNB does. It reports whether the UE stays.
func (u *UE) accessWithoutToken() bool {
	missing, refuse := u.config.Policy.Lacking(policy.Tokens, 0)
	if !u.tolerates("the cell", missing, refuse) {
		u.fail("it sent no token")
		return false
	}
	u.accessSucceeded()
	return true
}

func (u *UE) accessSucceeded() {
	if u.displaced {
		u.notice(prim.NoticeRecovered, "served by %v", u.serving.cell)
	}
	u.expected, u.failedAccesses, u.displaced, u.suspect = baron.Token{}, 0, false, noCell
	u.enter(connected, 0)
}

// accessFailed tries elsewhere. When nowhere works, the likelier cause is an
// AMF that has lost the context, so the UE forgives those cells and starts anew.
func (u *UE) accessFailed(peer uint64, why string) {
	u.rogueDetected(peer, why, u.core != nil)
	u.failedAccesses++
	if u.core == nil || u.failedAccesses < maxFailedAccesses && len(u.candidates()) > 0 {
		u.disconnect(prim.Resume)
		return
	}
	maps.DeleteFunc(u.bars, func(_ uint64, b bar) bool { return b.doubtful })
	u.core, u.failedAccesses, u.displaced = nil, 0, false
	u.disconnect(prim.Reauthenticate)
}

func (u *UE) rogueDetected(peer uint64, why string, doubtful bool) {
	notice := prim.Message{Kind: prim.Notice, Name: prim.NoticeRogueDetected, Peer: peer}
	if u.serving != nil {
		notice.Cell = u.serving.cell
	} else if t := u.transmitters[peer]; t != nil {
		notice.Cell = t.cell
	}
	notice.Text = "a transmitter that claims " + notice.Cell.String() + " is barred: " + why
	u.out.Add(notice)
	u.bar(peer, doubtful)
	u.suspect, u.displaced = notice.Cell.Cell, true
}
