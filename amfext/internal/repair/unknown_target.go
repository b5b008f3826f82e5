package repair

import "github.com/free5gc/amf/cellproof/amfext/internal/stock"

// RefuseUnknownTarget answers a Handover Required whose target no AMF knows (TS
// 38.413 §8.4.1.3). The AMF would leave the source waiting, and from then on
// turn the UE away as being in mid-handover.
func RefuseUnknownTarget(source stock.Connection) {
	source.UE.Handover = nil
	source.RefuseHandover(stock.CauseUnknownTarget)
}
