package repair

import (
	"github.com/free5gc/openapi/models"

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
	releaseOver(u, stock.Access)
}

func releaseOver(u *stock.UE, access models.AccessType) {
	if u.Context.RanUe[access] == nil {
		return
	}
	gmmcommon.StopAll5GSMMTimers(u.Context)
	if old := u.Serving(access); old != nil {
		u.On(old).Release(stock.CauseCoreReason)
	} else {
		u.Context.DetachRanUe(access) // the AMF has sent the release itself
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
