package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// KeepRANLists keeps the old gNB's list of UEs right across a path switch (TS 38.413
// §8.4.4), which ends with mend. The AMF takes the new RAN UE NGAP ID off that list,
// which may be another UE's, and leaves the old one on it, so that losing that gNB
// would remove this UE.
//
// Other UEs come and go while the AMF waits for the SMF, so nobody could tell
// afterwards what it took. It is given a stand-in with an empty list instead.
func KeepRANLists(c stock.Connection) (mend func()) {
	ranUe := c.RanUe
	old, oldID := ranUe.Ran, ranUe.RanUeNgapId
	standIn := &amfcontext.AmfRan{
		RanPresent: old.RanPresent, RanId: old.RanId, Name: old.Name, AnType: old.AnType,
		Conn: old.Conn, SupportedTAList: old.SupportedTAList, Log: old.Log,
	}
	ranUe.Ran = standIn
	return func() {
		if ranUe.Ran == standIn { // the switch failed
			ranUe.Ran, ranUe.RanUeNgapId = old, oldID
		}
		if ranUe.Ran != old || ranUe.RanUeNgapId != oldID || !c.Exists() {
			old.RanUeList.CompareAndDelete(oldID, ranUe)
		}
	}
}
