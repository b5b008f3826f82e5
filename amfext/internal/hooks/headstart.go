package hooks

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// giveHeadStart lets the cell prove itself to a UE that has just proved its first
// message, while the AMF ends what the UE left behind and asks the SMF for its
// sessions. The Initial Context Setup then follows as ever. The caller has the UE's turn.
func (h *Hooks) giveHeadStart(in *stock.Inbound, u *stock.UE, token baron.Token) {
	if !in.From.(*association).knows(wire.HeadStart) || !u.IsRegistered() {
		return
	}
	request := in.Fields()
	message := h.defences.HeadStart(&u.Defence, in.GNB(), request.Challenge, token)
	if message == nil {
		return
	}
	var fresh bool
	if message.Key, fresh = u.SpendCount(in.NAS(), request.Count); fresh {
		in.GNB().SendPrivate(message)
	}
}
