package hooks

import (
	"errors"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmmessage "github.com/free5gc/amf/internal/gmm/message"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// nasHeader returns the security header type of the NAS message in a PDU.
func nasHeader(pdu []byte) uint8 {
	if message := ngapie.FindOctets(pdu, idNAS); len(message) > 1 {
		return message[1] & 0x0f
	}
	return nas.SecurityHeaderTypePlainNas
}

// isSecurityModeComplete knows it by its header, which no other message has
// (TS 24.501 §9.3.1).
func isSecurityModeComplete(pdu []byte) bool {
	return nasHeader(pdu) == nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext
}

// isRepeat knows the last NAS message by its sequence number. The AMF would take
// it again, against TS 24.501 §4.4.3.2.
func isRepeat(pdu []byte, amfUe *amfcontext.AmfUe) bool {
	const sequenceNumber = 6
	message := ngapie.FindOctets(pdu, idNAS)
	return nasHeader(pdu) == nas.SecurityHeaderTypeIntegrityProtectedAndCiphered &&
		len(message) > sequenceNumber && message[sequenceNumber] == amfUe.ULCount.SQN()
}

func (h *Hooks) uplinkNAS(in *inbound, c connection) {
	u := c.ue
	if !isSecurityModeComplete(in.pdu) {
		if isRepeat(in.pdu, u.amfUe) {
			return
		}
		before := u.amfUe.ULCount.Get()
		u.mu.Lock()
		sent := u.session.rootsSent
		u.mu.Unlock()
		in.toAMF()
		// A message that the AMF accepted answers the one with the confirmation.
		if u.amfUe.ULCount.Get() != before {
			u.mu.Lock()
			u.session.confirming, u.session.rootsHeld = false, sent
			u.mu.Unlock()
		}
		return
	}
	// The AMF takes a doubled one as new, and starts the key chain again.
	if !u.amfUe.State[access].Is(amfcontext.SecurityMode) {
		return
	}
	missing, refuse := h.policy.Shortfall(h.chosen, h.negotiate(in, u))
	if in.from.tolerates(u, "the UE", missing, refuse) {
		previous, _ := amfcontext.GetSelf().AmfUeFindBySupi(u.amfUe.Supi)
		in.toAMF()
		if old := h.ues.withAmfUe(previous); old != nil && old != u {
			go h.supersede(old)
		}
		return
	}
	// Not a cause that makes the UE give up for good: it may be the gNB that
	// stripped the offer.
	u.amfUe.StopT3560()
	gmmmessage.SendRegistrationReject(c.ranUe, nasMessage.Cause5GMMProtocolErrorUnspecified, "")
	ngapmessage.SendUEContextReleaseCommand(c.ranUe, amfcontext.UeContextReleaseUeContext,
		ngapType.CausePresentNas, ngapType.CauseNasPresentUnspecified)
}

// concludeRegistration stops waiting for a Registration Complete that went with
// the old connection (TS 24.501 §5.5.1.3.8). While it waits the AMF ignores all
// else, and at a release it would end the UE's sessions.
func (u *ue) concludeRegistration() {
	amfUe := u.amfUe
	// After it drops a connection for a wrong ID, the AMF has done half of this,
	// and would refuse every N2 handover.
	halfDone := amfUe.State[access].Is(amfcontext.Registered) && amfUe.OnGoing(access).Procedure == amfcontext.OnGoingProcedureRegistration
	if !halfDone && !amfUe.State[access].Is(amfcontext.ContextSetup) {
		return
	}
	if accepted, _ := amfcontext.GetSelf().AmfUeFindBySupi(amfUe.Supi); accepted == amfUe {
		amfUe.StopT3550()
		amfUe.State[access].Set(amfcontext.Registered)
		amfUe.ClearRegistrationRequestData(access)
	}
}

// negotiate checks the UE's offer under the new K_AMF, and returns the defences
// that will run.
func (h *Hooks) negotiate(in *inbound, u *ue) policy.Defences {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.rekey(h.policy)
	if len(in.container) == 0 {
		return u.session.defences
	}
	offer, err := u.session.channel.Verify(channel.Announce, in.container, nil)
	switch {
	case err == nil:
		u.session.defences = offer.Defences & h.chosen
		u.session.confirming = u.session.defences != 0
	case !errors.Is(err, channel.ErrReplayed):
		in.from.event(eventForged, u, "the UE's offer: %v", err)
	}
	return u.session.defences
}

// confirmation returns the AMF's choice and the endorsed roots for the UE, or
// nil if it has both. The caller holds u.mu.
func (h *Hooks) confirmation(u *ue) []byte {
	s, latest := &u.session, h.roots.Load()
	confirm := wire.Container{Defences: s.defences}
	if s.defences.Has(policy.SignedSIB1) && s.rootsHeld != latest.version {
		confirm.Endorsements, s.rootsSent = latest.encoded, latest.version
	}
	if !s.confirming && confirm.Endorsements == nil {
		return nil
	}
	return s.channel.Sign(channel.Confirm, &confirm, nil)
}

func (a *association) downlinkNAS(pdu []byte) []byte {
	id, _ := amfID(pdu)
	c, known := a.hooks.ues.connection(id)
	// Only a message that the UE can check counts as an answer to its offer.
	if !known || !a.announced() || nasHeader(pdu) != nas.SecurityHeaderTypeIntegrityProtectedAndCiphered {
		return nil
	}
	u := c.ue
	u.mu.Lock()
	defer u.mu.Unlock()
	forUE := u.forUE
	if u.forUE = nil; forUE == nil {
		forUE = a.hooks.confirmation(u)
	}
	if forUE == nil {
		return nil
	}
	return (&wire.Container{ForUE: forUE}).Marshal()
}
