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
	if in.Message == stock.NGSetupRequest || a.gnb.Announced() {
		in.Container = container
	}
	switch id, namesUE := stock.AMFID(stripped); {
	case slipsPast(&in, namesUE):
		in.Event(events.Malformed, nil, "NGAP message %#04x is oddly encoded", uint16(in.Message))
	case in.Message == stock.NGSetupRequest:
		a.ngSetupRequest(&in)
	case in.Message == stock.PathSwitchRequest:
		a.pathSwitchRequest(&in, id, namesUE)
	case in.Message == stock.InitialUEMessage:
		a.hooks.initialUEMessage(&in)
	case namesUE:
		a.hooks.dispatchUE(&in, id)
	default:
		in.ToAMF()
	}
	switch in.Message {
	case stock.HandoverRequired, stock.HandoverAcknowledge, stock.HandoverNotify, stock.PathSwitchRequest:
		a.hooks.events.Spent(time.Since(start) - in.InAMF)
	}
}

// slipsPast reports a PDU that needs its hook, and in which the AMF's decoder might
// find a UE or an IE that the hook does not.
func slipsPast(in *stock.Inbound, namesUE bool) bool {
	switch in.Message {
	case stock.NGSetupRequest, stock.InitialUEMessage, stock.UplinkNASTransport, stock.NASNonDelivery, stock.PathSwitchRequest,
		stock.HandoverRequired, stock.HandoverAcknowledge, stock.HandoverFailure, stock.HandoverNotify, stock.HandoverCancel:
		_, hasRANID := ngapie.FindID(in.PDU, stock.IDRAN)
		return !ngapie.IsPlain(in.PDU) ||
			!namesUE && ngapie.Find(in.PDU, stock.AMFIDIn(in.Message)) != nil || !hasRANID && ngapie.Find(in.PDU, stock.IDRAN) != nil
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
	case in.Message == stock.ReleaseComplete && !stock.Holds(id) && !h.ues.NamesUndefended(in):
		// The answer for a connection that has been forgotten already.
	default:
		in.ToAMF()
	}
}

func (h *Hooks) dispatchKnown(in *stock.Inbound, c stock.Connection) {
	switch misdirected := repair.IsMisdirected(in, c); {
	case misdirected && c.UE.IsDefended():
		in.Event(events.WrongUE, c.UE, "NGAP message %#04x is doubled, or names a UE that is not this gNB's", uint16(in.Message))
	case in.Message == stock.PathSwitchRequest:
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
	case stock.UplinkNASTransport, stock.NASNonDelivery:
		h.uplinkNAS(in, c)
	case stock.InitialContextSetupResponse:
		c.UE.EndSetup()
		in.ToAMF()
	case stock.HandoverRequired:
		h.handoverRequired(in, c)
	case stock.UplinkRANStatusTransfer:
		if !h.mover.PassStatus(in, c.UE) {
			in.ToAMF()
		}
	case stock.HandoverCancel:
		repair.CancelHandover(in, c)
	case stock.ReleaseRequest, stock.ReleaseComplete:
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
	if message == stock.HandoverRequest || message == stock.HandoverCommand || message == stock.PathSwitchAcknowledge {
		defer a.hooks.events.SpentSince(time.Now())
	}
	switch message {
	case stock.NGSetupResponse:
		container = a.ngSetupResponse()
	case stock.InitialContextSetupRequest:
		out, container = a.contextSetupRequest(pdu)
	case stock.DownlinkNASTransport:
		container = a.downlinkNAS(pdu)
	case stock.HandoverRequest:
		out, container = a.handoverRequest(pdu)
	case stock.HandoverCommand:
		container = a.handoverCommand(pdu)
	case stock.PathSwitchAcknowledge:
		out, container = a.pathSwitchAcknowledge(pdu)
	case stock.PathSwitchFailure:
		out = a.failures.Hold(pdu)
	}
	if out == nil || !a.gnb.Announced() {
		return out, nil
	}
	return ngapie.Add(out, container)
}
