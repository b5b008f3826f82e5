package relocation

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

// A UE that recovers at another AMF leaves a handover behind. That AMF cancels it at
// the SMFs itself, after the token and before it asks for the sessions.

// bequeath leaves the UE's handover to the AMF that has come for the UE, and returns
// its name. It returns nil if there is none, or if a third AMF has prepared it.
func bequeath(u *stock.UE, heir string) *namf.Handover {
	ho, name := u.Handover, &namf.Handover{}
	if ho == nil || ho.IsArrival() {
		return nil
	}
	if d := departureOf(u); d != nil {
		d.cancel()
		if target := d.target.Load(); target == nil || target.Root() != heir {
			return nil
		}
		name = &d.Handover
	}
	ho.Bequeathed = true
	return name
}

// cancelInherited ends the handover that bequeath named. u is nil if this AMF did
// not take the UE after all.
func (m *Mover) cancelInherited(u *stock.UE, name *namf.Handover) {
	switch {
	case name == nil:
	case name.ID != "":
		m.releaseArrival(*name)
	case u != nil:
		repair.CancelAtSMFs(u)
	}
}
