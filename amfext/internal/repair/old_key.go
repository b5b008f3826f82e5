package repair

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
)

// The AMF gives a gNB a K_gNB that has been used before, in three places.

// WithFreshKey puts a new K_gNB in the Initial Context Setup Request of a UE that
// comes from idle (TS 33.501 §6.8.1.3). At a mobility registration the AMF sends
// the last connection's.
func WithFreshKey(pdu []byte, u *stock.UE) []byte {
	if !u.IsResuming() {
		return pdu
	}
	u.Context.UpdateSecurityContext(stock.Access)
	return stock.Overwrite(pdu, stock.IDSecurityKey, u.Context.Kgnb)
}

// RenewKey derives the K_gNB of a connection whose first message brought none
// about. A later Initial Context Setup would have the last connection's. before is
// from before that message.
func RenewKey(u *stock.UE, before Chain) {
	if ranUe := u.Serving(stock.Access); ranUe != nil && bytes.Equal(u.Context.Kgnb, before.kgnb) && u.Context.SecurityContextIsValid() {
		u.Context.UpdateSecurityContext(stock.Access)
	}
}

// MarkSetUp records that a handover's target has the UE's context. The next
// accept would otherwise bring it a K_gNB long out of use. After a new
// authentication it is not, as [UnmarkSetUp] says.
func MarkSetUp(target stock.Connection) {
	if !target.UE.IsDefended() && target.UE.ChainIsBroken() {
		return
	}
	target.RanUe.InitialContextSetup = true
	target.UE.Inherited = true
}

// UnmarkSetUp takes that back after a new authentication: the next Initial Context
// Setup is then the AMF's only way to give the gNB a key that the UE has. A
// defended UE's gNB would keep its own.
func UnmarkSetUp(u *stock.UE) {
	if ranUe := u.Serving(stock.Access); ranUe != nil && u.Inherited && !u.IsDefended() {
		ranUe.InitialContextSetup = false
	}
}
