package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	gmmcommon "github.com/free5gc/amf/internal/gmm/common"
)

// The AMF turns away a UE that comes from idle while it thinks it connected, and
// the UE loses its sessions. It should release the old connection (TS 23.502
// §4.2.6).

// TakeOver ends whatever the AMF still has for a UE that has proved to be elsewhere.
func TakeOver(u *stock.UE) {
	AbortHandover(u)
	ConcludeRegistration(u)
	if old := u.Context.RanUe[stock.Access]; old != nil {
		gmmcommon.StopAll5GSMMTimers(u.Context)
		u.On(old).Release(stock.CauseCoreReason)
	}
}

// TakeOverRegistered is [TakeOver], and reports whether the UE can go on. It
// removes one that left in the middle of AKA or deregistration, where the AMF
// would ignore whatever it says from now on.
func TakeOverRegistered(u *stock.UE) bool {
	if TakeOver(u); u.IsRegistered() {
		return true
	}
	u.Remove()
	return false
}
