package repair

import (
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

// GuardSetup releases a connection whose Initial Context Setup (TS 38.413 §8.3.1)
// gets no answer within limit. The AMF has no timer for it, and the UE would stay
// connected with no downlink. It needs no turn.
func GuardSetup(c stock.Connection, limit time.Duration) {
	c.UE.AwaitSetup(limit, func() {
		defer n2server.Survive("an Initial Context Setup")
		c.UE.Turn.Lock()
		defer c.UE.Turn.Unlock()
		if c.UE.EndSetup() && c.StillHeld() {
			TakeOver(c.UE)
		}
	})
}
