package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// KeepRANLists returns a function that mends the old gNB's list of UEs after a
// path switch (TS 38.413 §8.4.4). The AMF takes the new RAN UE NGAP ID off it,
// which may be another UE's, and leaves the old one on it, so that losing that
// gNB would remove this UE.
func KeepRANLists(in *stock.Inbound, c stock.Connection) (mend func()) {
	ranUe, target := c.RanUe, in.From
	newID, _ := ngapie.FindID(in.PDU, stock.IDRAN)
	oldRan, oldID := ranUe.Ran, ranUe.RanUeNgapId
	other := oldRan.RanUeFindByRanUeNgapID(newID)
	return func() {
		if !c.IsAt(target) || ranUe.Ran.RanUeFindByRanUeNgapID(newID) != ranUe {
			ranUe.RanUeNgapId = oldID // the switch failed
			return
		}
		if ranUe.Ran == oldRan && newID == oldID {
			return // it is where it was
		}
		oldRan.RanUeList.CompareAndDelete(oldID, ranUe)
		if other != nil && other != ranUe && other.Ran == oldRan && amfcontext.GetSelf().RanUeFindByAmfUeNgapID(other.AmfUeNgapId) == other {
			oldRan.RanUeList.LoadOrStore(newID, other)
		}
	}
}
