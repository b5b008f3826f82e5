package repair

import "github.com/free5gc/amf/cellproof/amfext/internal/stock"

// When the AMF gives up on a context, as at the last expiry of T3560, it forgets
// whichever one has that SUPI. Anyone can relay an AKA and then let it fail, and
// the registered context must outlast that (TS 24.501 §5.5.1.2.8).

// KeepPredecessor withholds the SUPI from a context whose AKA has just succeeded,
// until its Security Mode Complete verifies. The subscriber may have no other
// context yet, and register one before the AMF gives this one up.
func KeepPredecessor(u *stock.UE) {
	if !u.IsCurrent() {
		u.WithholdSUPI()
	}
}
