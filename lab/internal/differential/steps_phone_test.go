package differential

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasConvert"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

const repeated = "repeated"

func (w *world) uplink(c *connection, note string, pdu []byte) {
	c.phone.last = pdu
	say[ngapType.UplinkNASTransport](w, c, ignore, note, &ngapType.NASPDU{Value: pdu}, ngapmsg.Ignore(c.node.location))
}

// request sends a NAS message on the phone's connection, or else as the first of a
// new one. A phone that is not registered in the area gives its node no 5G-S-TMSI.
func (w *world) request(p *phone, a access, note string, withSTMSI bool, pdu []byte) {
	if c := p.on[a]; c != nil {
		w.uplink(c, note, pdu)
		return
	}
	c := w.open(w.nodeFor(p, a), p)
	p.on[a], c.failsSetup = c, w.mishap(4)
	if p.context != nil {
		p.context.began = p.context.next - 1
	}
	var sTMSI *ngapType.FiveGSTMSI
	if withSTMSI {
		sTMSI = p.sTMSI()
	} else if p.guti != nil {
		note += ", no 5G-S-TMSI"
	}
	var wantsContext *ngapType.UEContextRequest
	if w.chance(85) {
		wantsContext = &ngapType.UEContextRequest{}
	}
	first := encode[ngapType.InitialUEMessage](ignore, c.ranUE(), &ngapType.NASPDU{Value: pdu}, c.node.location,
		ngapmsg.Ignore(&ngapType.RRCEstablishmentCause{Value: ngapType.RRCEstablishmentCausePresentMoSignalling}), sTMSI, ngapmsg.Ignore(wantsContext))
	w.send(c.node, p, c.name+" "+note, first)
	if c.amfID < 0 {
		w.later("phone", c.release) // with no answer, the node has no way to tell the AMF
	}
}

func (w *world) nodeFor(p *phone, a access) *node {
	if a == wifi {
		return pick(w, w.nodes[gNBs:]...)
	}
	return w.nodes[p.area*gNBs/areas+w.IntN(gNBs/areas)]
}

// anyAccess is mostly 3GPP access. Only the first AMF has the other.
func (w *world) anyAccess(p *phone) access {
	if w.chance(12) && (w.comparison.oneAMF() || p.area == 0 && !w.comparison.moves) {
		return wifi
	}
	return cellular
}

// usedAccess picks one on which the phone is registered.
func (w *world) usedAccess(p *phone) (a access, ok bool) {
	if !p.registered[cellular] && !p.registered[wifi] || p.context == nil || p.guti == nil {
		return 0, false
	}
	return pick(w, slices.Sorted(maps.Keys(p.registered))...), true
}

// connected picks a connection of a registered phone, or nil.
func (w *world) connected(p *phone) *connection {
	if a, ok := w.usedAccess(p); ok {
		return p.on[a]
	}
	return nil
}

func (w *world) register(p *phone, a access) {
	if w.mishap(25) {
		p.quirk = pick(w, outOfSync, wrongResponse, rejectsSecurity, missesAccept, hidesIMEISV, deaf)
	}
	maps.DeleteFunc(p.sessions, func(_ uint8, over access) bool { return over == a })
	delete(p.registered, a)
	note := "initial registration with SUCI"
	if p.guti != nil {
		note = "initial registration with GUTI"
	}
	w.request(p, a, note, p.guti != nil && w.chance(40), p.registrationRequest(initial, a, w.chance(90)))
}

func (w *world) switchOn(p *phone) bool {
	a := w.anyAccess(p)
	if p.registered[a] {
		return false
	}
	delete(p.on, a)
	w.register(p, a)
	return true
}

// restartPhone is a crash, of which the node hears nothing.
func (w *world) restartPhone(p *phone) bool {
	if p.guti == nil {
		return false
	}
	clear(p.on)
	clear(p.registered)
	if clear(p.sessions); w.chance(50) {
		p.forget()
	}
	w.register(p, cellular)
	return true
}

// registerAgain makes the AMF authenticate a connected phone anew.
func (w *world) registerAgain(p *phone) bool {
	c := w.connected(p)
	if c != nil {
		w.register(p, c.node.access)
	}
	return c != nil
}

func (w *world) updateRegistration(p *phone) bool {
	a, ok := w.usedAccess(p)
	if !ok {
		return false
	}
	kind, note := mobility, "mobility registration"
	if p.on[a] == nil && a == cellular {
		if w.chance(40) {
			kind, note = periodic, "periodic registration"
		} else if !w.comparison.moves || w.beginMove(p) {
			p.area = w.IntN(areas)
		}
	}
	if w.mishap(15) {
		p.quirk = missesAccept
	}
	w.request(p, a, note, w.chance(90), p.registrationUpdate(kind, a))
	return true
}

func (w *world) requestService(p *phone) bool {
	a, ok := w.usedAccess(p)
	if ok = ok && (p.on[a] == nil || w.chance(25)); ok {
		kind := pick(w, nasMessage.ServiceTypeData, nasMessage.ServiceTypeData, nasMessage.ServiceTypeData, nasMessage.ServiceTypeSignalling, nasMessage.ServiceTypeHighPriorityAccess)
		w.request(p, a, "Service Request", !w.mishap(5), p.serviceRequest(kind, a))
	}
	return ok
}

// page has the phone with this identity answer, if it is idle in the node's area.
func (w *world) page(n *node, id *ngapType.FiveGSTMSI) {
	for _, p := range w.phones {
		if p.guti == nil || hex.EncodeToString(p.guti[sTMSIAt:]) != sTMSIDigits(id) || p.area != n.area {
			continue
		}
		w.later("phone", func() {
			if p.on[cellular] == nil && p.registered[cellular] && p.context != nil {
				w.request(p, cellular, "Service Request", true, p.serviceRequest(nasMessage.ServiceTypeMobileTerminatedServices, cellular))
			}
		})
	}
}

func (w *world) deregister(p *phone) bool {
	a, ok := w.usedAccess(p)
	if !ok {
		return false
	}
	const switchOff = 0x08
	from := pick(w, a, a, a, cellular|wifi)
	pdu := p.begin(a, message(nas.MsgTypeDeregistrationRequestUEOriginatingDeregistration, []byte{p.ksi()<<4 | pick[uint8](w, 0, switchOff) | uint8(from)}, lve(p.guti)))
	maps.DeleteFunc(p.registered, func(over access, _ bool) bool { return over&from != 0 })
	maps.DeleteFunc(p.sessions, func(_ uint8, over access) bool { return over&from != 0 })
	w.request(p, a, "Deregistration Request", true, pdu)
	return true
}

func (w *world) establishSession(p *phone) bool {
	c, id := w.connected(p), pick[uint8](w, 1, 1, 2, 5, 15)
	if _, inUse := p.sessions[id]; c == nil || inUse && !w.mishap(20) {
		return false
	}
	const requestType = nasMessage.ULNASTransportRequestTypeType<<4 | nasMessage.ULNASTransportRequestTypeInitialRequest
	slice := append([]byte{nasMessage.ULNASTransportSNSSAIType}, nasConvert.SnssaiToNas(pick(w, networkSlices...))...)
	c.failsSetup = w.mishap(4)
	w.uplink(c, fmt.Sprint("PDU Session Establishment Request ", id),
		p.protect(c.node.access, transport(id, nas.MsgTypePDUSessionEstablishmentRequest, []byte{requestType}, pick(w, slice, slice, nil))))
	return true
}

func (w *world) changeSession(p *phone) bool {
	c := w.connected(p)
	if c == nil || len(p.sessions) == 0 {
		return false
	}
	id := pick(w, slices.Sorted(maps.Keys(p.sessions))...)
	w.uplink(c, "5GSM request", p.protect(c.node.access, transport(id, pick(w, nas.MsgTypePDUSessionModificationRequest, nas.MsgTypePDUSessionReleaseRequest))))
	return true
}

// sayLittle sends a message that the AMF only logs. Those before it may have been
// lost, so that the sequence number wraps now and then.
func (w *world) sayLittle(p *phone) bool {
	c := w.connected(p)
	if c == nil {
		return false
	}
	p.context.next += pick[uint32](w, 0, 120)
	w.uplink(c, "5GMM Status", p.protect(c.node.access, message(nas.MsgTypeStatus5GMM, []byte{nasMessage.Cause5GMMProtocolErrorUnspecified})))
	return true
}

// garble sends the last message again, as it was or with a wrong MAC.
func (w *world) garble(p *phone) bool {
	c := w.connected(p)
	if c == nil || len(p.last) <= plainAt {
		return false
	}
	pdu, note := bytes.Clone(p.last), repeated
	if w.chance(50) {
		pdu[macAt], note = ^pdu[macAt], "wrong MAC"
	}
	w.uplink(c, note, pdu)
	return true
}

// collide gives a phone the GUTI that another has now, as a restart of the AMF can.
// Not where phones move: for a while, an AMF takes the GUTI of a UE that has left for
// a copy of its last message.
func (w *world) collide(p *phone) bool {
	other := pick(w, w.phones...)
	if other == p || other.guti == nil || p.context == nil || p.guti == nil || w.comparison.moves {
		return false
	}
	p.guti, p.area = other.guti, other.area
	clear(p.on)
	if w.chance(50) || !pick(w, w.updateRegistration, w.requestService)(p) {
		w.register(p, cellular)
	}
	return true
}

// loseCoverage takes the phone away, and its node has not noticed yet.
func (w *world) loseCoverage(p *phone) bool {
	if p.on[cellular] == nil {
		return false
	}
	delete(p.on, cellular)
	return pick(w, w.updateRegistration, w.requestService)(p)
}

// switchOnElsewhere takes an idle phone to the other area, where it starts afresh
// with the GUTI and the keys that it has.
func (w *world) switchOnElsewhere(p *phone) bool {
	if len(p.on) > 0 || p.guti == nil || w.comparison.moves {
		return false
	}
	p.area = (p.area + 1) % areas
	w.register(p, cellular)
	return true
}
