package hooks

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// uplinkNASOfStranger starts to follow a connection once AKA has succeeded on it.
func (h *Hooks) uplinkNASOfStranger(in *stock.Inbound, id int64) {
	if in.ToAMF(); !stock.IsPlainNAS(in.PDU) {
		return
	}
	if c, authenticated := h.ues.Adopt(id); authenticated && c.IsAt(in.From) {
		c.UE.Turn.Lock()
		defer c.UE.Turn.Unlock()
		authenticatedAnew(c.UE)
	}
}

func authenticatedAnew(u *stock.UE) {
	u.NoteAuthentication()
	repair.UnmarkSetUp(u)
	repair.KeepPredecessor(u)
}

func (h *Hooks) uplinkNAS(in *stock.Inbound, c stock.Connection) {
	u := c.UE
	if repair.IsRepeat(in, c) || !h.admitNAS(in, c) {
		return
	}
	old, kamf, chain := u.Predecessor(), u.KAMF(), repair.ChainOf(u)
	count, roots := u.UplinkCount(), u.Defence.Confirming()
	in.ToAMF()
	if u.KAMF() != kamf {
		authenticatedAnew(u)
	}
	if stock.IsSecuredNAS(in.PDU) && u.UplinkCount() != count {
		u.Defence.Confirmed(roots) // it answers the message with the confirmation
		repair.KeepChain(u, chain)
	}
	if old != nil && u.IsCurrent() {
		repair.Supersede(old, c)
	}
}

// admitNAS leaves it to the AMF to refuse what lacks the UE's MAC, but for a Security
// Mode Complete: that one brings the UE's offer, and ends its old context.
func (h *Hooks) admitNAS(in *stock.Inbound, c stock.Connection) bool {
	u := c.UE
	if !stock.IsSecurityModeComplete(in.PDU) {
		return true
	}
	switch old := u.Predecessor(); {
	case !c.Completes(in):
		return false
	case old != nil && old.IsDefended() && u.IsOlderThan(old):
		in.Event(events.Forged, u, "a Security Mode Complete was held back until the UE had registered again")
		c.Release(stock.CauseCoreReason)
		u.Discard()
		return false
	case c.Is3GPP() && !h.defences.Negotiate(&u.Defence, in.GNB(), u.SUPI(), u.KAMF(), in.Container):
		c.RefuseRegistration()
		return false
	}
	u.RestoreSUPI()
	return true
}

func (a *association) downlinkNAS(pdu []byte) []byte {
	id, _ := ngapie.AMFID(pdu)
	c, known := a.hooks.ues.Connection(id)
	// Only a message that the UE can check counts as an answer to its offer.
	if !known || !a.gnb.Announced() || !stock.IsSecuredNAS(pdu) {
		return nil
	}
	return a.hooks.defences.WithDownlink(&c.UE.Defence)
}
