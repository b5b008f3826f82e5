package repair

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// ConcludeRegistration stops waiting for a Registration Complete that went with
// the old connection (TS 24.501 §5.5.1.3.8). While it waits the AMF ignores all
// else, and at a release it would end the UE's sessions.
func ConcludeRegistration(u *stock.UE) {
	amfUe := u.Context
	// After it drops a connection for a wrong ID, the AMF has done half of this,
	// and would refuse every N2 handover.
	halfDone := u.IsRegistered() && amfUe.OnGoing(stock.Access).Procedure == amfcontext.OnGoingProcedureRegistration
	if (halfDone || amfUe.State[stock.Access].Is(amfcontext.ContextSetup)) && u.IsCurrent() {
		amfUe.StopT3550()
		amfUe.State[stock.Access].Set(amfcontext.Registered)
		amfUe.ClearRegistrationRequestData(stock.Access)
	}
}
