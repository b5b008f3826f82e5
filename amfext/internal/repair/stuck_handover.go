package repair

import "github.com/free5gc/amf/cellproof/amfext/internal/stock"

// AbortIfStuck ends a handover whose last message the AMF could not decode (TS
// 38.413 §10.2). It would turn the UE away for good, as being in mid-handover.
func AbortIfStuck(u *stock.UE) bool {
	stuck := u.IsHandingOver() && u.On(u.Handover.Source).IsServing()
	if stuck {
		AbortHandover(u)
	}
	return stuck
}
