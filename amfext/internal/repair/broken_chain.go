package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

// At re-authentication the AMF starts a new NH chain without telling the gNB,
// where TS 33.501 §6.9.4.4 has a UE Context Modification. An NH from it would
// mean nothing to the UE, so the next handover releases the UE instead, and it
// comes back with a Service Request. A UE without defences is left to find out.

// ReleaseIfChainBroken reports whether it has done so, after calling refuse.
func ReleaseIfChainBroken(in *stock.Inbound, c stock.Connection, what string, refuse func(stock.Cause)) bool {
	if c.UE.Defence.Negotiated() == 0 || !c.UE.ChainIsBroken() {
		return false
	}
	in.Event(events.ChainRestarted, c.UE, "released in place of %s, as it has re-authenticated", what)
	refuse(stock.CauseOtherProcedure)
	AbortHandover(c.UE)
	c.Release(stock.CauseCoreReason)
	return true
}
