package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// NameUE puts the UE's present 5G-S-TMSI in its Initial UE Message. The AMF looks
// for a UE by that IE alone, which a UE leaves out in a new tracking area. It also
// forgets the old 5G-TMSI before the UE has the new one, where TS 24.501
// §5.5.1.3.8 has both hold.
func NameUE(in *stock.Inbound, u *stock.UE) {
	in.PDU = stock.Overwrite(in.PDU, stock.IDSTMSI, stock.STMSIOf(u.Context))
}

// CanResume reports whether the AMF would serve the UE as it is, once it has found
// it. If not, its answer to an unknown UE is the more useful one.
func CanResume(in *stock.Inbound, u *stock.UE) bool {
	access := in.AccessType()
	if u.Context.CmConnect(access) {
		return false
	}
	if access == stock.Access {
		ConcludeRegistration(u)
	}
	return u.Context.State[access].Is(amfcontext.Registered)
}
