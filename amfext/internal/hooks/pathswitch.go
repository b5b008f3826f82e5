package hooks

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

func (a *association) pathSwitchRequest(in *stock.Inbound, id int64, namesUE bool) {
	defer a.failures.Send(in, a.Link)
	if namesUE {
		a.hooks.dispatchUE(in, id)
	} else {
		in.ToAMF()
	}
}

func (h *Hooks) pathSwitch(in *stock.Inbound, c stock.Connection) {
	u, request := c.UE, in.Fields()
	refuse := func(cause stock.Cause) { c.RefusePathSwitch(in, cause) }
	if u.IsDefended() && u.IsDeregistered() {
		refuse(stock.CauseOtherProcedure) // its release is on the way to the source
		return
	}
	if repair.ReleaseIfChainBroken(in, c, "a path switch", refuse) {
		return
	}
	nonces, admitted := h.defences.OpenNonces(&u.Defence, in.GNB(), &request)
	if !admitted {
		refuse(stock.CauseTargetNotAllowed)
		return
	}

	repair.AbortHandover(u)
	repair.ConcludeRegistration(u)
	u.Switching = &nonces
	defer func() { u.Switching = nil }()
	if h.keepsCapabilities(u) {
		defer repair.KeepCapabilities(in, u)()
	}
	defer repair.KeepRANLists(c)()
	in.ToAMF()
}

// pathSwitchAcknowledge runs in the UE's turn, inside the handling of the request.
func (a *association) pathSwitchAcknowledge(pdu []byte) (out, container []byte) {
	id, _ := ngapie.AMFID(pdu)
	c, known := a.hooks.ues.Connection(id)
	if !known || c.UE.Switching == nil || !a.hooks.keepsCapabilities(c.UE) {
		return pdu, nil
	}
	u := c.UE
	return repair.WithRegisteredCapabilities(pdu, u), a.hooks.defences.WithPathSwitchAcknowledge(&u.Defence, u.Switching, u.CountHops(), c.Cell)
}

// keepsCapabilities is false with every defence off, which leaves the attack on
// them to be seen.
func (h *Hooks) keepsCapabilities(u *stock.UE) bool {
	return u.IsDefended() || h.defences.Chosen() != 0 && u.HasChain()
}
