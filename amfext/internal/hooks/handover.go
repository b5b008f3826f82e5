package hooks

import (
	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// handover is an N2 handover in progress (TS 23.502 §4.9.1.3), of which the AMF
// is the closest trusted entity.
type handover struct {
	source, target *amfcontext.RanUe
	challenge      baron.Token
	// command is the container for the UE.
	command wire.Container
	// refused is set when policy withheld the Handover Request.
	refused bool
	// One of these is set if another AMF has the target, or the source.
	departure *departure
	arrival   *arrival
}

// isHandingOver is the AMF's own view, which ours must follow.
func isHandingOver(amfUe *amfcontext.AmfUe) bool {
	return amfUe.OnGoing(access).Procedure == amfcontext.OnGoingProcedureN2Handover
}

// isOvertaken reports that the AMF has dropped the handover, or the source's
// connection, for some other procedure.
func (ho *handover) isOvertaken(amfUe *amfcontext.AmfUe) bool {
	return ho.arrival == nil && (ho.source.AmfUe == nil || ho.target == nil && ho.departure == nil ||
		!isHandingOver(amfUe))
}

func (h *Hooks) handoverRequired(in *inbound, c connection) {
	u, required := c.ue, in.fields()
	h.abortHandover(u) // one that the source has given up
	if u.chainIsBroken() {
		in.from.event(eventChainBroken, u, "released in place of a handover, as it has re-authenticated")
		refuseHandover(c.ranUe, ngapType.CauseRadioNetworkPresentInteractionWithOtherProcedure)
		h.releaseAtOnce(c.ranUe, ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason)
		return
	}
	ho := &handover{source: c.ranUe, challenge: required.Challenge, command: wire.Container{Cell: required.Cell}}
	u.handover = ho
	in.toAMF()
	switch {
	case ho.refused:
		refuseHandover(c.ranUe, ngapType.CauseRadioNetworkPresentHoTargetNotAllowed)
	case ho.target != nil:
	case !isHandingOver(u.amfUe):
		u.handover = nil // the AMF has refused it
	case !h.depart(in, u):
		// The AMF does not know the target, and would leave the source waiting.
		u.handover = nil
		refuseHandover(c.ranUe, ngapType.CauseRadioNetworkPresentUnknownTargetID)
	}
}

func radioCause(value aper.Enumerated) ngapType.Cause {
	return ngapType.Cause{Present: ngapType.CausePresentRadioNetwork, RadioNetwork: &ngapType.CauseRadioNetwork{Value: value}}
}

func refuseHandover(source *amfcontext.RanUe, cause aper.Enumerated) {
	ngapmessage.SendHandoverPreparationFailure(source, radioCause(cause), nil)
}

// handoverRequest gives the target the token. It runs in the UE's turn, inside
// the handling of Handover Required.
func (a *association) handoverRequest(pdu []byte) (out, container []byte) {
	h := a.hooks
	id, _ := amfID(pdu)
	c, known := h.adopt(id)
	if !known || c.ue.handover == nil {
		return pdu, nil
	}
	u, ho, target := c.ue, c.ue.handover, a.gnb.Load()
	ho.target = c.ranUe
	negotiated := u.negotiated()
	if negotiated == 0 {
		return pdu, nil
	}

	usable := negotiated & policy.Tokens & target.defences
	if !target.id.Owns(ho.command.Cell) {
		usable = 0
	}
	request := wire.Container{Defences: negotiated, Hop: u.countHops()}
	if ho.arrival == nil {
		request.Token = h.issueToken(u, usable)
	} else if ho.command.Defences &= usable; ho.command.Defences != 0 {
		request.Token = ho.arrival.token
	}
	if !a.toleratesUE(u, "the handover", policy.Tokens, ho.command.Defences) {
		ho.refused = true
		return nil, nil
	}
	return pdu, request.Marshal()
}

// issueToken fills in the command for the UE, and returns the token for the
// target by the mechanism in usable, if any.
func (h *Hooks) issueToken(u *ue, usable policy.Defences) (token baron.Token) {
	command := &u.handover.command
	command.Hop, command.Recovery = u.countHops(), outbox.Secret(h.random)
	switch challenge := u.handover.challenge; {
	case usable.Has(policy.Mechanism1) && !challenge.IsZero():
		token = u.session.cte.HandoverToken(command.Cell, challenge, command.Recovery)
	case usable.Has(policy.Mechanism2):
		token = outbox.Secret(h.random)
		command.Token = token
	default:
		return token
	}
	command.Defences = usable
	h.events.count(eventToken)
	return token
}

// handoverCommand tells the UE, under K_AMF, what to expect. It runs in the UE's
// turn, inside the handling of the target's acknowledgement.
func (a *association) handoverCommand(pdu []byte) []byte {
	id, _ := amfID(pdu)
	c, known := a.hooks.ues.connection(id)
	if !known || c.ue.handover == nil || c.ue.handover.command.Recovery.IsZero() {
		return nil
	}
	c.ue.mu.Lock()
	defer c.ue.mu.Unlock()
	return c.ue.session.channel.Sign(channel.Command, &c.ue.handover.command, nil)
}

// fromTarget handles what a handover's target may say before the UE is its own.
func (h *Hooks) fromTarget(in *inbound, u *ue) {
	ho := u.handover
	switch in.message {
	case handoverAcknowledge:
		in.toAMF()
	case handoverFailure:
		if in.toAMF(); h.abortIfStuck(u) {
			refuseHandover(ho.source, ngapType.CauseRadioNetworkPresentHoFailureInTarget5GCNgranNodeOrTargetSystem)
			return
		}
		u.handover = nil
		h.forget(ho.target)
	case handoverNotify:
		if in.toAMF(); h.abortIfStuck(u) {
			return
		}
		u.handover = nil
		h.forget(ho.source)
		// Or the next accept would bring the target a K_gNB long out of use.
		ho.target.InitialContextSetup = true
	case releaseRequest:
		h.abortHandover(u)
	}
}

// abortIfStuck ends a handover whose last message the AMF could not decode. It
// would otherwise turn the UE away for good, as being in mid-handover.
func (h *Hooks) abortIfStuck(u *ue) bool {
	stuck := isHandingOver(u.amfUe) && u.amfUe.RanUe[access] == u.handover.source
	if stuck {
		h.abortHandover(u)
	}
	return stuck
}

// handoverCancel always answers: by now the handover is undone, whether by this
// or before. The source of a completed one is no longer known here.
func (h *Hooks) handoverCancel(c connection) {
	h.abortHandover(c.ue)
	ngapmessage.SendHandoverCancelAcknowledge(c.ranUe, nil)
}

// abortHandover undoes the preparation at the SMF and the target (TS 23.502
// §4.9.1.4). NH stays where it is: the target may have seen it.
func (h *Hooks) abortHandover(u *ue) {
	ho := u.handover
	if ho == nil {
		return
	}
	u.handover = nil
	if isHandingOver(u.amfUe) {
		u.amfUe.SetOnGoing(access, &amfcontext.OnGoing{Procedure: amfcontext.OnGoingProcedureNothing})
	}
	switch {
	case ho.departure != nil && h.cancelDeparture(u, ho.departure):
		return
	case ho.target == nil:
	case ho.refused:
		h.forget(ho.target)
	default:
		h.releaseAtOnce(ho.target, ngapType.CauseRadioNetworkPresentHandoverCancelled)
	}
	for session := range u.sessions {
		if _, _, _, err := consumer.GetConsumer().SendUpdateSmContextN2HandoverCanceled(u.amfUe, session, handoverCancelled); err != nil {
			u.amfUe.GmmLog.Errorf("Cancelling the handover of PDU session %d: %v", session.PduSessionID(), err)
		}
	}
	if ho.arrival != nil {
		ho.arrival.conclude(nil, nil)
		h.discard(u)
	}
}

var handoverCancelled = amfcontext.CauseAll{NgapCause: &models.NgApCause{
	Group: int32(ngapType.CausePresentRadioNetwork), Value: int32(ngapType.CauseRadioNetworkPresentHandoverCancelled),
}}
