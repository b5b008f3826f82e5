package repair

import (
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// After a cancelled or refused handover the AMF panics as it removes the target,
// and the handover can never be tried again (TS 23.502 §4.9.1.4).

// HandoverCancelled is the cause for the SMF, and for another AMF.
var HandoverCancelled = amfcontext.CauseAll{NgapCause: &models.NgApCause{
	Group: int32(ngapType.CausePresentRadioNetwork), Value: int32(stock.CauseCancelled),
}}

// CancelHandover always answers, which the AMF does only while it has a target of
// its own (TS 38.413 §8.4.5.2).
func CancelHandover(in *stock.Inbound, source stock.Connection) {
	u := source.UE
	if ho := u.Handover; ho != nil && ho.OtherAMF == nil && u.On(ho.Target).StillHeld() {
		if in.ToAMF(); !u.IsHandingOver() {
			u.Handover = nil
			u.On(ho.Target).Forget()
			return
		}
	}
	AbortHandover(u)
	ngapmessage.SendHandoverCancelAcknowledge(source.RanUe, nil)
}

// AbortHandover undoes any preparation at the SMF and the target. NH stays where
// it is: the target may have seen it.
func AbortHandover(u *stock.UE) {
	ho := u.Handover
	if ho == nil {
		return
	}
	u.Handover = nil
	if u.IsHandingOver() {
		u.Context.SetOnGoing(stock.Access, &amfcontext.OnGoing{Procedure: amfcontext.OnGoingProcedureNothing})
	}
	if ho.OtherAMF != nil && !ho.Bequeathed {
		ho.OtherAMF.Abort(u, func() { undo(u, ho) })
	} else {
		undo(u, ho)
	}
}

func undo(u *stock.UE, ho *stock.Handover) {
	switch target := u.On(ho.Target); {
	case ho.Target == nil:
	case ho.Refused:
		target.Forget()
	default:
		target.Release(stock.CauseCancelled)
	}
	if !ho.Bequeathed {
		CancelAtSMFs(u)
	}
}

// CancelAtSMFs ends the preparation of a handover for each of the UE's sessions.
func CancelAtSMFs(u *stock.UE) {
	for session := range u.Sessions {
		if _, _, _, err := consumer.GetConsumer().SendUpdateSmContextN2HandoverCanceled(u.Context, session, HandoverCancelled); err != nil {
			u.Context.GmmLog.Errorf("Cancelling the handover of PDU session %d: %v", session.PduSessionID(), err)
		}
	}
}

// AbortIfOvertaken ends a handover that the AMF has dropped, or one of whose
// connections it has, for some other procedure.
func AbortIfOvertaken(u *stock.UE) {
	ho := u.Handover
	if ho == nil || ho.IsArrival() {
		return
	}
	hasTarget := ho.OtherAMF != nil || ho.Target != nil && ho.Target.AmfUe != nil
	if ho.Source.AmfUe == nil || !hasTarget || !u.IsHandingOver() {
		AbortHandover(u)
	}
}
