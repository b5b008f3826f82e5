package hooks

import (
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// This file is the table from NGAP message to hook: Dispatch for what a gNB
// sends, and extend for what the AMF does.

// Dispatch runs the hook for a PDU.
func (a *association) Dispatch(pdu []byte) {
	a.hooks.issuer.Yield()
	defer a.hooks.issuer.Resume()
	start := time.Now()
	stripped, container, err := ngapie.Lift(pdu)
	if err != nil {
		a.gnb.Event(events.Malformed, "", "%v", err)
		return
	}
	in := stock.Inbound{From: a, Message: ngapie.MessageOf(pdu), PDU: stripped}
	if in.Message == ngapie.NGSetupRequest || a.gnb.Announced() {
		in.Container = container
	}
	switch id, namesUE := ngapie.AMFID(stripped); {
	case slipsPast(&in, namesUE):
		in.Event(events.Malformed, nil, "NGAP message %#04x is oddly encoded", uint16(in.Message))
	case in.Message == ngapie.NGSetupRequest:
		a.ngSetupRequest(&in)
	case in.Message == ngapie.PathSwitchRequest:
		a.pathSwitchRequest(&in, id, namesUE)
	case in.Message == ngapie.InitialUEMessage:
		a.hooks.initialUEMessage(&in)
	case namesUE:
		a.hooks.dispatchUE(&in, id)
	default:
		in.ToAMF()
	}
	switch in.Message {
	case ngapie.HandoverRequired, ngapie.HandoverAcknowledge, ngapie.HandoverNotify, ngapie.PathSwitchRequest:
		a.hooks.events.Spent(time.Since(start) - in.InAMF)
	}
}

// slipsPast reports a PDU that needs its hook, and in which the AMF's decoder might
// find a UE or an IE that the hook does not.
func slipsPast(in *stock.Inbound, namesUE bool) bool {
	switch in.Message {
	case ngapie.NGSetupRequest, ngapie.InitialUEMessage, ngapie.UplinkNASTransport, ngapie.NASNonDelivery, ngapie.PathSwitchRequest,
		ngapie.HandoverRequired, ngapie.HandoverAcknowledge, ngapie.HandoverFailure, ngapie.HandoverNotify, ngapie.HandoverCancel:
		_, hasRANID := ngapie.FindID(in.PDU, stock.IDRAN)
		return !ngapie.IsPlain(in.PDU) ||
			!namesUE && ngapie.Find(in.PDU, ngapie.AMFIDIn(in.Message)) != nil || !hasRANID && ngapie.Find(in.PDU, stock.IDRAN) != nil
	}
	return false
}

// dispatchUE takes the turn of the UE that a PDU names, if we follow it.
func (h *Hooks) dispatchUE(in *stock.Inbound, id int64) {
	c, known := h.ues.Connection(id)
	if !known && in.HasUplinkNAS() && stock.IsSecurityModeComplete(in.PDU) {
		c, known = h.ues.Adopt(id)
	}
	if known {
		in.AwaitTurn(c.UE)
		defer c.UE.Turn.Unlock()
		known = c.StillHeld()
	}
	switch {
	case known:
		defer settleConnection(c)
		h.dispatchKnown(in, c)
	case in.HasUplinkNAS():
		h.uplinkNASOfStranger(in, id)
	case in.Message == ngapie.ReleaseComplete && !stock.Holds(id) && !h.ues.NamesUndefended(in):
		// The answer for a connection that has been forgotten already.
	default:
		in.ToAMF()
	}
}

func (h *Hooks) dispatchKnown(in *stock.Inbound, c stock.Connection) {
	switch misdirected := repair.IsMisdirected(in, c); {
	case misdirected && c.UE.IsDefended():
		in.Event(events.WrongUE, c.UE, "NGAP message %#04x is doubled, or names a UE that is not this gNB's", uint16(in.Message))
	case in.Message == ngapie.PathSwitchRequest:
		h.pathSwitch(in, c)
	case misdirected, !c.Is3GPP() && !in.HasUplinkNAS():
		in.ToAMF()
	case c.IsTarget() && c.UE.Handover.IsArrival():
		h.mover.FromArrivalTarget(in, c.UE)
	case c.IsTarget():
		fromTarget(in, c)
	default:
		h.fromServing(in, c)
	}
}

func (h *Hooks) fromServing(in *stock.Inbound, c stock.Connection) {
	switch in.Message {
	case ngapie.UplinkNASTransport, ngapie.NASNonDelivery:
		h.uplinkNAS(in, c)
	case ngapie.InitialContextSetupResponse:
		c.UE.EndSetup()
		in.ToAMF()
	case ngapie.HandoverRequired:
		h.handoverRequired(in, c)
	case ngapie.UplinkRANStatusTransfer:
		if !h.mover.PassStatus(in, c.UE) {
			in.ToAMF()
		}
	case ngapie.HandoverCancel:
		repair.CancelHandover(in, c)
	case ngapie.ReleaseRequest, ngapie.ReleaseComplete:
		repair.AbortHandover(c.UE)
		repair.ConcludeRegistration(c.UE)
		in.ToAMF()
	default:
		in.ToAMF()
	}
}

// settle brings our record into line with what the AMF's handler did, also after
// a panic in it.
func settle(u *stock.UE) {
	repair.AbortIfOvertaken(u)
	u.CountHops()
	u.Index()
}

func settleConnection(c stock.Connection) {
	if settle(c.UE); !c.StillHeld() {
		c.UE.DropIfGone()
	}
}

// Write adds our IE to the answers that have one.
func (a *association) Write(pdu []byte) (int, error) {
	out, err := a.extend(pdu)
	if out != nil {
		_, err = a.Link.Write(out)
	}
	if err != nil {
		return 0, err
	}
	return len(pdu), nil
}

// extend returns nil if a hook withholds the PDU, and will answer otherwise.
func (a *association) extend(pdu []byte) ([]byte, error) {
	out, container, message := pdu, []byte(nil), ngapie.MessageOf(pdu)
	if message == ngapie.HandoverRequest || message == ngapie.HandoverCommand || message == ngapie.PathSwitchAcknowledge {
		defer a.hooks.events.SpentSince(time.Now())
	}
	switch message {
	case ngapie.NGSetupResponse:
		container = a.ngSetupResponse()
	case ngapie.InitialContextSetupRequest:
		out, container = a.contextSetupRequest(pdu)
	case ngapie.DownlinkNASTransport:
		container = a.downlinkNAS(pdu)
	case ngapie.HandoverRequest:
		out, container = a.handoverRequest(pdu)
	case ngapie.HandoverCommand:
		container = a.handoverCommand(pdu)
	case ngapie.PathSwitchAcknowledge:
		out, container = a.pathSwitchAcknowledge(pdu)
	case ngapie.PathSwitchFailure:
		out = a.failures.Hold(pdu)
	}
	if out == nil || !a.gnb.Announced() {
		return out, nil
	}
	return ngapie.Add(out, container)
}
