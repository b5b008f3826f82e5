package hooks

import (
	"time"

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
	case u.amfUe.OnGoing(access).Procedure == amfcontext.OnGoingProcedureN2Handover:
		// The AMF does not know the target, and would leave the source waiting.
		u.handover = nil
		refuseHandover(c.ranUe, ngapType.CauseRadioNetworkPresentUnknownTargetID)
	default:
		u.handover = nil // the AMF has refused it
	}
}

func refuseHandover(source *amfcontext.RanUe, cause aper.Enumerated) {
	ngapmessage.SendHandoverPreparationFailure(source, ngapType.Cause{
		Present:      ngapType.CausePresentRadioNetwork,
		RadioNetwork: &ngapType.CauseRadioNetwork{Value: cause},
	}, nil)
}

// handoverRequest gives the target the token. It runs in the UE's turn, inside
// the handling of Handover Required.
func (a *association) handoverRequest(pdu []byte) (out, container []byte) {
	h := a.hooks
	defer h.events.spentSince(time.Now())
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

	tokens := negotiated & policy.Tokens & target.defences
	if !target.id.Owns(ho.command.Cell) || tokens.Has(policy.Mechanism1) && ho.challenge.IsZero() {
		tokens = 0
	}
	missing, refuse := h.policy.Shortfall(negotiated&policy.Tokens, tokens)
	if !a.tolerates(u, "the handover", missing, refuse) {
		ho.refused = true
		return nil, nil
	}
	ho.command.Defences, ho.command.Hop, ho.command.Recovery = tokens, u.countHops(), outbox.Secret(h.random)
	request := wire.Container{Defences: negotiated, Hop: ho.command.Hop}
	switch {
	case tokens.Has(policy.Mechanism1):
		request.Token = u.session.cte.HandoverToken(ho.command.Cell, ho.challenge, ho.command.Recovery)
	case tokens.Has(policy.Mechanism2):
		request.Token = outbox.Secret(h.random)
		ho.command.Token = request.Token
	}
	if tokens != 0 {
		h.events.count(eventToken)
	}
	return pdu, request.Marshal()
}

// handoverCommand tells the UE, under K_AMF, what to expect. It runs in the UE's
// turn, inside the handling of the target's acknowledgement.
func (a *association) handoverCommand(pdu []byte) []byte {
	defer a.hooks.events.spentSince(time.Now())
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
		in.toAMF()
		u.handover = nil
		h.forget(ho.target)
	case handoverNotify:
		in.toAMF()
		u.handover = nil
		h.forget(ho.source)
		// Or the next accept would bring the target a K_gNB long out of use.
		ho.target.InitialContextSetup = true
	case releaseRequest:
		h.abortHandover(u)
	}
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
	if u.amfUe.OnGoing(access).Procedure == amfcontext.OnGoingProcedureN2Handover {
		u.amfUe.SetOnGoing(access, &amfcontext.OnGoing{Procedure: amfcontext.OnGoingProcedureNothing})
	}
	const cancelled = ngapType.CauseRadioNetworkPresentHandoverCancelled
	switch {
	case ho.target == nil:
	case ho.refused:
		h.forget(ho.target)
	default:
		h.releaseAtOnce(ho.target, cancelled)
	}
	cause := amfcontext.CauseAll{NgapCause: &models.NgApCause{Group: int32(ngapType.CausePresentRadioNetwork), Value: int32(cancelled)}}
	for id, session := range u.amfUe.SmContextList.Range {
		_, _, _, err := consumer.GetConsumer().SendUpdateSmContextN2HandoverCanceled(u.amfUe, session.(*amfcontext.SmContext), cause)
		if err != nil {
			ho.source.Log.Errorf("Cancelling the handover of PDU session %v: %v", id, err)
		}
	}
}
