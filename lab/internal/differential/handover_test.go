package differential

import (
	"bytes"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// ending is how an N2 handover is meant to end.
type ending string

const (
	completed      ending = "completed"
	partlyAdmitted ending = "partly admitted"
	refused        ending = "refused by the target"
	cancelledEarly ending = "cancelled before the target answers"
	cancelledLate  ending = "cancelled after the command"
	lostOnTheWay   ending = "the phone never arrives"
	unknownTarget  ending = "unknown target"
)

type handover struct {
	ending         ending
	source, target *connection
	// size is that of the containers between the gNBs.
	size int
}

// containerSize is sometimes near 16,384 octets or well over, where PER cuts a value
// into fragments (X.691 §11.9.3.8).
func (w *world) containerSize() int {
	return pick(w, 40, 40, 40, 300, 300, 8000, 16100+w.IntN(400), 20000+w.IntN(20000))
}

// mayHandOver returns the phone's connection if its gNB could hand it over.
func (p *phone) mayHandOver() *connection {
	if c := p.on[cellular]; c != nil && c.capabilities != nil && len(c.sessions) > 0 && c.handover == nil && c.switching == nil {
		return c
	}
	return nil
}

func (c *connection) switchedAway() bool { return c.released && c.switching != nil }

// neighbour picks another gNB, of the same AMF unless mayMove.
func (w *world) neighbour(n *node, mayMove bool) *node {
	return pick(w, slices.DeleteFunc(slices.Clone(w.nodes[:gNBs]), func(other *node) bool {
		return other == n || !mayMove && !w.comparison.oneAMF() && other.area != n.area
	})...)
}

func (w *world) handOverByN2(p *phone) bool {
	c := p.mayHandOver()
	if c == nil {
		return false
	}
	h := &handover{ending: completed, source: c, size: w.containerSize()}
	if w.mishap(40) {
		h.ending = pick(w, partlyAdmitted, refused, cancelledEarly, cancelledLate, lostOnTheWay, unknownTarget)
	}
	to := w.neighbour(c.node, w.comparison.moves)
	if to.area != c.node.area && w.comparison.moves && (h.ending == lostOnTheWay || !w.beginMove(p)) {
		return false
	}
	return w.requireHandover(h, to)
}

func (w *world) requireHandover(h *handover, to *node) bool {
	c := h.source
	target := &ngapType.TargetRANNodeID{GlobalRANNodeID: *to.id, SelectedTAI: to.tai()}
	if h.ending == unknownTarget {
		target.GlobalRANNodeID, target.SelectedTAI = *ngapmsg.Node(ident.GNB{PLMN: deploy.PLMN, ID: 99, Bits: deploy.GNBBits}), c.node.tai()
	}
	c.handover = h
	say[ngapType.HandoverRequired](w, c, reject, string(h.ending)+", to "+to.name, &ngapType.HandoverType{},
		ngapmsg.Ignore(ngapmsg.Cause(ngapType.CauseRadioNetworkPresentHandoverDesirableForRadioReason)),
		&ngapType.TargetID{Present: ngapType.TargetIDPresentTargetRANNodeID, TargetRANNodeID: target},
		list[ngapType.PDUSessionResourceListHORqd](c.sessionIDs()),
		// The container tells the target which phone comes.
		&ngapType.SourceToTargetTransparentContainer{Value: append([]byte(c.name+" "), make([]byte, h.size)...)})
	return true
}

// admit opens the target's connection for a Handover Request.
func (w *world) admit(n *node, amfID int64, container []byte) *connection {
	for _, source := range slices.Backward(w.connections) {
		if h := source.handover; h != nil && h.source == source && bytes.HasPrefix(container, []byte(source.name+" ")) {
			h.target = w.open(n, source.phone)
			h.target.amfID, h.target.handover = amfID, h
			return h.target
		}
	}
	return nil
}

func (w *world) reactInHandover(c *connection, m any) {
	h := c.handover
	switch m := m.(type) {
	case *ngapType.HandoverRequest:
		c.capabilities = ngapmsg.Get[ngapType.UESecurityCapabilities](m)
		w.later(c.node.name, func() { w.answerRequest(h, sessionsIn(ngapmsg.Get[ngapType.PDUSessionResourceSetupListHOReq](m))) })
	case *ngapType.HandoverCommand:
		if h != nil && h.target != nil {
			w.later(c.node.name, func() { w.execute(h) })
		}
	case *ngapType.HandoverPreparationFailure, *ngapType.HandoverCancelAcknowledge:
		c.handover = nil
	case *ngapType.PathSwitchRequestAcknowledge:
		if source := c.switching; source != nil {
			source.release()
			c.switching = nil
			if capabilities := ngapmsg.Get[ngapType.UESecurityCapabilities](m); capabilities != nil {
				c.capabilities = capabilities
			}
		}
	case *ngapType.PathSwitchRequestFailure:
		if c.switching != nil {
			c.release()
		}
	}
}

func (w *world) answerRequest(h *handover, ids []int64) {
	c := h.target
	var failed []int64
	switch {
	case c.released:
		return
	case h.ending == cancelledEarly:
		w.cancel(h)
		return
	case h.ending == refused:
		w.send(c.node, c.phone, "", encode[ngapType.HandoverFailure](reject, c.amfUE(), ngapmsg.Cause(ngapType.CauseRadioNetworkPresentNoRadioResourcesAvailableInTargetCell)))
		return
	case h.ending == partlyAdmitted && len(ids) > 1:
		ids, failed = ids[1:], ids[:1]
	}
	c.activate(ids)
	say[ngapType.HandoverRequestAcknowledge](w, c, reject, "", list[ngapType.PDUSessionResourceAdmittedList](ids),
		list[ngapType.PDUSessionResourceFailedToSetupListHOAck](failed), &ngapType.TargetToSourceTransparentContainer{Value: make([]byte, h.size)})
}

func (w *world) cancel(h *handover) {
	say[ngapType.HandoverCancel](w, h.source, reject, "", ngapmsg.Cause(ngapType.CauseRadioNetworkPresentHandoverCancelled))
}

// execute is what follows the Handover Command (TS 23.502 §4.9.1.3.3).
func (w *world) execute(h *handover) {
	p := h.source.phone
	if h.ending == cancelledLate || p.on[cellular] != h.source {
		w.cancel(h)
		return
	}
	delete(p.on, cellular)
	say[ngapType.UplinkRANStatusTransfer](w, h.source, ignore, "", filled[ngapType.RANStatusTransferTransparentContainer](w, h.source))
	if h.ending == lostOnTheWay {
		return
	}
	w.later(h.target.node.name, func() {
		if h.target.released || p.on[cellular] != nil {
			return
		}
		p.on[cellular], h.target.handover = h.target, nil
		say[ngapType.HandoverNotify](w, h.target, ignore, "", ngapmsg.Ignore(h.target.node.location))
		w.arrive(h.target)
	})
}

// arrive has a phone that a handover took to another area register there.
func (w *world) arrive(c *connection) {
	if p := c.phone; p.area != c.node.area {
		p.area = c.node.area
		w.later("phone", func() {
			if p.on[cellular] == c && p.registered[cellular] {
				w.uplink(c, "mobility registration", p.registrationUpdate(mobility, cellular))
			}
		})
	}
}

func (w *world) handOverByXn(p *phone) bool {
	source := p.mayHandOver()
	if source == nil {
		return false
	}
	c := w.open(w.neighbour(source.node, false), p)
	c.amfID, c.capabilities, c.switching, source.switching = source.amfID, source.capabilities, source, c
	ids := source.sessionIDs()
	var failed []int64
	if w.mishap(20) && len(ids) > 1 {
		ids, failed = ids[1:], ids[:1]
	}
	c.activate(ids)
	p.on[cellular] = c
	w.send(c.node, p, "from "+source.node.name, encode[ngapType.PathSwitchRequest](reject, c.ranUE(), c.amfUE(), ngapmsg.Ignore(c.node.location), ngapmsg.Ignore(c.capabilities),
		list[ngapType.PDUSessionResourceToBeSwitchedDLList](ids), ngapmsg.Ignore(list[ngapType.PDUSessionResourceFailedToSetupListPSReq](failed))))
	w.arrive(c)
	return true
}
