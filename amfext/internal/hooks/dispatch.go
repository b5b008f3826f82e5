package hooks

import (
	"time"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/ngap"
)

// inbound is one PDU from a gNB, with our IE lifted out.
type inbound struct {
	from      *association
	message   ngapie.Message
	pdu       []byte
	container []byte
	// inAMF is the time spent in the AMF's handler, or waiting for it to finish
	// with the UE's previous PDU.
	inAMF time.Duration
}

// toAMF runs the AMF's own handler.
func (in *inbound) toAMF() {
	start := time.Now()
	ngap.Dispatch(in.from, in.pdu)
	in.inAMF += time.Since(start)
}

func (in *inbound) awaitTurn(u *ue) {
	if !u.turn.TryLock() {
		start := time.Now()
		u.turn.Lock()
		in.inAMF += time.Since(start)
	}
}

// fields parses the container. An unreadable one counts as none, and policy
// decides the rest.
func (in *inbound) fields() wire.Container {
	c, err := wire.Parse(in.container)
	if err != nil {
		in.from.event(eventMalformed, nil, "%v", err)
	}
	return c
}

// Dispatch runs the hook for a PDU.
func (a *association) Dispatch(pdu []byte) {
	start := time.Now()
	stripped, container, err := ngapie.Lift(pdu)
	if err != nil {
		a.event(eventMalformed, nil, "%v", err)
		return
	}
	in := inbound{from: a, message: ngapie.MessageOf(pdu), pdu: stripped}
	if in.message == ngSetupRequest || a.announced() {
		in.container = container
	}
	switch id, namesUE := amfID(stripped); {
	case slipsPast(&in, namesUE):
		a.event(eventMalformed, nil, "NGAP message %#04x is fragmented or oddly encoded", uint16(in.message))
	case in.message == ngSetupRequest:
		a.ngSetupRequest(&in)
	case in.message == initialUEMessage:
		a.hooks.initialUEMessage(&in)
	case namesUE:
		a.hooks.dispatchUE(&in, id)
	default:
		in.toAMF()
	}
	switch in.message {
	case handoverRequired, handoverAcknowledge, handoverNotify, pathSwitchRequest:
		a.hooks.events.spent(time.Since(start) - in.inAMF)
	}
}

// slipsPast reports a PDU that needs its hook, and in which the AMF's decoder might
// find a UE or an IE that the hook does not.
func slipsPast(in *inbound, namesUE bool) bool {
	switch in.message {
	case ngSetupRequest, initialUEMessage, uplinkNASTransport, pathSwitchRequest,
		handoverRequired, handoverAcknowledge, handoverFailure, handoverNotify, handoverCancel:
		return !ngapie.IsPlain(in.pdu) || !namesUE && ngapie.Find(in.pdu, amfIDIn(in.message)) != nil
	}
	return false
}

func (h *Hooks) dispatchUE(in *inbound, id int64) {
	c, known := h.ues.connection(id)
	if !known && in.message == uplinkNASTransport && isSecurityModeComplete(in.pdu) {
		c, known = h.adopt(id)
	}
	if known {
		in.awaitTurn(c.ue)
		defer c.ue.turn.Unlock()
		known = h.stillHeld(c)
	}
	switch {
	case known:
		defer h.settle(c)
		h.dispatchKnown(in, c)
	case in.message != releaseComplete || amfcontext.GetSelf().RanUeFindByAmfUeNgapID(id) != nil:
		in.toAMF()
	default:
		// The answer for a connection that forget has removed already.
	}
}

func (h *Hooks) dispatchKnown(in *inbound, c connection) {
	if in.message == pathSwitchRequest {
		h.pathSwitch(in, c)
		return
	}
	// The AMF would answer a wrong ID by removing the connection (TS 38.413
	// §10.6), with which one doubled message could cut a UE off.
	if !c.isNamedBy(in) {
		in.from.event(eventWrongUE, c.ue, "NGAP message %#04x names a UE that is not this gNB's", uint16(in.message))
		return
	}
	switch isTarget := c.ue.handover != nil && c.ue.handover.target == c.ranUe; {
	case isTarget && c.ue.handover.arrival != nil:
		h.fromArrivalTarget(in, c.ue)
	case isTarget:
		h.fromTarget(in, c.ue)
	case in.message == uplinkNASTransport:
		h.uplinkNAS(in, c)
	case in.message == initialContextSetupResponse:
		c.ue.endSetup()
		in.toAMF()
	case in.message == handoverRequired:
		h.handoverRequired(in, c)
	case in.message == handoverCancel:
		h.handoverCancel(c)
	case in.message == releaseRequest || in.message == releaseComplete:
		h.abortHandover(c.ue)
		c.ue.concludeRegistration()
		in.toAMF()
	case in.message != handoverNotify:
		in.toAMF()
	}
}

// isNamedBy reports whether the PDU comes from this connection's gNB and has its
// RAN UE NGAP ID. A handover's target gives that ID in its first answer.
func (c connection) isNamedBy(in *inbound) bool {
	if c.ranUe.Ran.Conn != in.from {
		return false
	}
	if in.message == handoverAcknowledge || in.message == handoverFailure {
		return c.ranUe.RanUeNgapId == amfcontext.RanUeNgapIdUnspecified
	}
	id, given := ngapie.FindID(in.pdu, idRAN)
	return !given && in.message == errorIndication || given && id == c.ranUe.RanUeNgapId
}

// settle brings our records into line with what the AMF's handler did, also
// after a panic in it.
func (h *Hooks) settle(c connection) {
	u := c.ue
	if u.handover != nil && u.handover.isOvertaken(u.amfUe) {
		h.abortHandover(u)
	}
	u.countHops()
	if c.ranUe != nil && !h.stillHeld(c) {
		h.dropIfGone(u)
	}
	h.ues.index(u)
}
