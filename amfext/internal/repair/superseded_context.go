package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

// Supersede removes the context of a UE that has since registered afresh (TS
// 24.501 §5.5.1.2.8). The AMF only loses sight of it, and would keep its
// connection and its timers. It takes the old context's turn.
func Supersede(old *stock.UE) {
	defer n2server.Survive("an old UE context")
	old.Turn.Lock()
	defer old.Turn.Unlock()
	if old.IsCurrent() || !old.IsFollowed() {
		return
	}
	if TakeOver(old); len(old.Context.RanUe) == 0 {
		old.Discard()
	}
}
