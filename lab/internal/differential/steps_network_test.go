package differential

import (
	"net/http"
	"slices"

	"github.com/free5gc/nas"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

// anyConnection picks one that a node still has for the phone, or nil.
func (w *world) anyConnection(p *phone) *connection {
	held := slices.DeleteFunc(slices.Clone(w.connections), func(c *connection) bool { return c.phone != p || c.released || c.amfID < 0 })
	if len(held) == 0 {
		return nil
	}
	return pick(w, held...)
}

func (w *world) requestRelease(p *phone) bool {
	c := w.anyConnection(p)
	if c == nil {
		return false
	}
	cause := pick(w, ngapType.CauseRadioNetworkPresentUserInactivity, ngapType.CauseRadioNetworkPresentRadioConnectionWithUeLost)
	say[ngapType.UEContextReleaseRequest](w, c, ignore, c.name, list[ngapType.PDUSessionResourceListCxtRelReq](c.sessionIDs()), ngapmsg.Ignore(ngapmsg.Cause(cause)))
	return true
}

func (w *world) reportCapability(p *phone) bool { return w.reportCapabilityOf(p, w.containerSize()) }

func (w *world) reportCapabilityOf(p *phone, size int) bool {
	c := p.on[cellular]
	if c == nil || c.capabilities == nil {
		return false
	}
	say[ngapType.UERadioCapabilityInfoIndication](w, c, ignore, "", ngapmsg.Ignore(&ngapType.UERadioCapability{Value: make([]byte, size)}))
	return true
}

// reset is an NG Reset of the phone's connection, or of all its node's.
func (w *world) reset(p *phone) bool {
	c := w.anyConnection(p)
	if c == nil {
		return false
	}
	what, note := &ngapType.ResetType{Present: ngapType.ResetTypePresentNGInterface, NGInterface: &ngapType.ResetAll{}}, "all"
	if w.chance(50) {
		item := ngapType.UEAssociatedLogicalNGConnectionItem{AMFUENGAPID: pick(w, c.amfUE(), nil), RANUENGAPID: c.ranUE()}
		what, note = &ngapType.ResetType{
			Present:           ngapType.ResetTypePresentPartOfNGInterface,
			PartOfNGInterface: &ngapType.UEAssociatedLogicalNGConnectionList{List: []ngapType.UEAssociatedLogicalNGConnectionItem{item}},
		}, c.name
		c.release()
	} else {
		w.releaseAll(c.node)
	}
	w.send(c.node, p, note, encode[ngapType.NGReset](reject, ngapmsg.Ignore(ngapmsg.Cause(ngapType.CauseRadioNetworkPresentUnspecified)), what))
	return true
}

func (w *world) releaseAll(n *node) {
	for _, c := range w.connections {
		if c.node == n {
			c.release()
		}
	}
}

// restartNode ends an association, and the node comes back and counts from 1 again.
func (w *world) restartNode(p *phone) bool {
	n := pick(w, w.nodes...)
	if c := w.anyConnection(p); c != nil {
		n = c.node
	}
	w.releaseAll(n)
	// The AMF clears up off its worker, just after it has closed its end.
	w.exchange(exchange{from: n.name, stimulus: "end of the association"}, p, func(*exchange) error {
		n.hangUp(w.buffer)
		return w.awaitRemoval()
	})
	n.lastID = 0
	w.connect(n)
	return true
}

// restartAMF leaves every phone with a GUTI and keys that the AMF has forgotten.
func (w *world) restartAMF(*phone) bool {
	w.pending = nil
	w.restart()
	w.smf.reset()
	for _, n := range w.nodes {
		w.releaseAll(n)
		n.hangUp(w.buffer)
	}
	for _, c := range w.connections {
		c.amfID, c.ranID = -1, -1
	}
	for _, n := range w.nodes {
		w.connect(n)
	}
	return true
}

// manage is a procedure of a node's that concerns no UE.
func (w *world) manage(*phone) bool {
	n := pick(w, w.nodes[:gNBs]...)
	son := filled[ngapType.SONConfigurationTransfer](w, &connection{node: n})
	son.TargetRANNodeID.GlobalRANNodeID = *w.neighbour(n, false).id
	w.send(n, nil, "", pick(w,
		n.setupRequest(),
		encode[ngapType.RANConfigurationUpdate](reject, n.supportedAreas()),
		encode[ngapType.UplinkRANConfigurationTransfer](ignore, ngapmsg.Ignore(son))))
	return true
}

// fromSMF is downlink data, or the SMF's own change to a session.
func (w *world) fromSMF(p *phone) bool {
	sessions := w.smf.sessionsOf(p.SUPI)
	if len(sessions) == 0 {
		return false
	}
	s := pick(w, sessions...)
	data := s.transfer(0, models.AmfCommunicationNgapIeType_PDU_RES_SETUP_REQ)
	if c := p.on[cellular]; c == nil || !c.sessions[int64(s.id)] {
		w.notify(data, false)
		return true
	}
	w.notify(pick(w, s.transfer(nas.MsgTypePDUSessionModificationCommand, ""),
		s.transfer(nas.MsgTypePDUSessionModificationCommand, models.AmfCommunicationNgapIeType_PDU_RES_MOD_REQ),
		s.transfer(nas.MsgTypePDUSessionReleaseCommand, models.AmfCommunicationNgapIeType_PDU_RES_REL_CMD)), false)
	return true
}

// fromPCF changes the UE's policy, on which the AMF updates its configuration.
func (w *world) fromPCF(p *phone) bool {
	if p.pcfCallback == "" || !p.isConnectedAtAMF() || p.on[cellular] == nil || !p.registered[cellular] || len(w.pending) > 0 {
		return false
	}
	w.notify(notice{"policy update", p.SUPI, p.pcfCallback + p.SUPI + "/update", models.PcfAmPolicyControlPolicyUpdate{Rfsp: 1}}, true)
	return true
}

// fromUDM is deregistration by the network. AMF v1.4.5 has no other, and tells
// neither the phone nor its node.
func (w *world) fromUDM(p *phone) bool {
	if p.udmCallback == "" {
		return false
	}
	w.notify(withdrawal(p, p.udmCallback), false)
	return true
}

// displace has the UDM tell a UE's last AMF that another has registered, with the
// reason that free5GC's UDM always gives. It is part of the exchange in hand.
func (w *world) displace(p *phone, callback string) {
	old := p.udmCallback
	if p.udmCallback = callback; old == "" || old == callback {
		return
	}
	body, contentType := deregistration(p, old, models.DeregistrationReason_UE_INITIAL_REGISTRATION).encode()
	if _, _, err := w.call(http.MethodPost, old, contentType, body); err != nil {
		w.fail(err)
	}
}

func withdrawal(p *phone, url string) notice {
	return deregistration(p, url, models.DeregistrationReason_SUBSCRIPTION_WITHDRAWN)
}

func deregistration(p *phone, url string, reason models.DeregistrationReason) notice {
	return notice{"deregistration", p.SUPI, url, models.DeregistrationData{
		DeregReason: reason, AccessType: models.AccessType__3_GPP_ACCESS,
	}}
}
