package hooks

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

func (h *Hooks) uplinkNAS(in *stock.Inbound, c stock.Connection) {
	switch u := c.UE; {
	case repair.IsRepeat(in, c):
	case stock.IsSecurityModeComplete(in.PDU):
		h.securityModeComplete(in, c)
	default:
		// A message that the AMF accepts answers the one with the confirmation.
		before, roots := u.UplinkCount(), u.Defence.Confirming()
		if in.ToAMF(); u.UplinkCount() != before {
			u.Defence.Confirmed(roots)
		}
	}
}

// securityModeComplete carries the UE's offer, under its new K_AMF.
func (h *Hooks) securityModeComplete(in *stock.Inbound, c stock.Connection) {
	u := c.UE
	if !h.defences.Negotiate(&u.Defence, in.GNB(), u.SUPI(), u.KAMF(), in.Container) {
		c.RefuseRegistration()
		return
	}
	previous := h.ues.WithSUPI(u.SUPI())
	if in.ToAMF(); previous != nil && previous != u {
		go repair.Supersede(previous)
	}
}

func (a *association) downlinkNAS(pdu []byte) []byte {
	id, _ := stock.AMFID(pdu)
	c, known := a.hooks.ues.Connection(id)
	// Only a message that the UE can check counts as an answer to its offer.
	if !known || !a.gnb.Announced() || !stock.IsSecuredNAS(pdu) {
		return nil
	}
	return a.hooks.defences.WithDownlink(&c.UE.Defence)
}
