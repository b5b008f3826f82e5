package rogue

import (
	"slices"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// replay answers a first message with the victim's last NAS Security Mode Command,
// which travelled in the clear. If the victim answers that, a reject follows.
func (c *Cell) replay(victim sim.Terminal, heard sim.Frame) {
	message, err := rrc.Decode(heard.Data)
	switch {
	case err != nil:
	case message.Kind == prim.RRCSetupComplete:
		for _, m := range slices.Backward(c.config.Recording.Messages) {
			if old, err := rrc.Decode(m.Data); err == nil && m.To == victim.Name() && naspdu.IsSecurityModeCommand(old.Body) {
				c.toVictim(victim, heard.RNTI, "replayed NAS Security Mode Command", m.Data)
				return
			}
		}
	case naspdu.Header(message.Body) == naspdu.Complete:
		c.Answered[victim] = true
		c.reject(victim, heard.RNTI)
	}
}
