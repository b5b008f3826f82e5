package hooks

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

func (h *Hooks) pathSwitch(in *stock.Inbound, c stock.Connection) {
	u, request := c.UE, in.Fields()
	refuse := func() { c.RefusePathSwitch(in) }
	if u.IsDeregistered() {
		refuse() // its release is on the way to the source
		return
	}
	if repair.ReleaseIfChainBroken(in, c, "a path switch", refuse) {
		return
	}
	nonces, admitted := h.defences.OpenNonces(&u.Defence, in.GNB(), &request)
	if !admitted {
		refuse()
		return
	}

	repair.AbortHandover(u)
	repair.ConcludeRegistration(u)
	u.Switching = &nonces
	defer func() { u.Switching = nil }()
	if h.defends(u) {
		defer repair.KeepCapabilities(in, u)()
	}
	defer repair.KeepRANLists(in, c)()
	in.ToAMF()
}

// pathSwitchAcknowledge runs in the UE's turn, inside the handling of the request.
func (a *association) pathSwitchAcknowledge(pdu []byte) (out, container []byte) {
	id, _ := stock.AMFID(pdu)
	c, known := a.hooks.ues.Connection(id)
	if !known || c.UE.Switching == nil || !a.hooks.defends(c.UE) {
		return pdu, nil
	}
	u := c.UE
	return repair.WithRegisteredCapabilities(pdu, u), a.hooks.defences.WithPathSwitchAcknowledge(&u.Defence, u.Switching, u.CountHops(), c.Cell)
}

// defends is false with every defence off, but for a UE that negotiated some before.
func (h *Hooks) defends(u *stock.UE) bool { return h.defences.Chosen()|u.Defence.Negotiated() != 0 }
