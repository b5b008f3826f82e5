package stock

import (
	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// Handover is an N2 handover in progress (TS 23.502 §4.9.1.3).
type Handover struct {
	// Source or Target is nil if another AMF has it.
	Source, Target *amfcontext.RanUe
	Tokens         defence.Handover
	// Refused is set when policy withheld the Handover Request.
	Refused  bool
	OtherAMF OtherAMF
	// Bequeathed is set if the AMF that takes the UE over will cancel at the SMFs.
	Bequeathed bool
}

// OtherAMF is the other end of a handover between AMFs.
type OtherAMF interface {
	// Abort ends the handover there. undo does so at this AMF and the SMFs.
	Abort(u *UE, undo func())
}

// IsArrival reports that another AMF has the source.
func (ho *Handover) IsArrival() bool { return ho.Source == nil }

// IsHandingOver is the AMF's own view, which ours must follow.
func (u *UE) IsHandingOver() bool {
	return u.Context.OnGoing(Access).Procedure == amfcontext.OnGoingProcedureN2Handover
}

// IsTarget reports that the connection is being prepared for its UE.
func (c Connection) IsTarget() bool { return c.UE.Handover != nil && c.UE.Handover.Target == c.RanUe }

// RefuseHandover sends the source Handover Preparation Failure.
func (c Connection) RefuseHandover(cause Cause) {
	ngapmessage.SendHandoverPreparationFailure(c.RanUe, RadioCause(cause), nil)
}
