package relocation

import (
	"errors"
	"fmt"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmcommon "github.com/free5gc/amf/internal/gmm/common"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// FromArrivalTarget stands in for the AMF's handlers, which stop short when the
// source is not theirs.
func (m *Mover) FromArrivalTarget(in *stock.Inbound, u *stock.UE) {
	var err error
	switch in.Message {
	case ngapie.HandoverAcknowledge:
		err = m.arrivalAcknowledged(in, u)
	case ngapie.HandoverNotify:
		err = m.arrived(in, u)
	case ngapie.HandoverFailure:
		arrivalRefused(u, causeForGNB(causeIn(in.PDU), stock.CauseTargetFailure))
	case ngapie.ReleaseRequest:
		err = errors.New("the target gNB gave up")
	default:
		if !u.IsDefended() {
			in.ToAMF()
		}
	}
	if err != nil {
		u.Handover.Target.Log.Warnf("Handover from another AMF: %v", err)
		repair.AbortHandover(u)
	}
}

// arrivalRefused gives everyone the target's own cause, as the AMF does for a source of its own.
func arrivalRefused(u *stock.UE, cause ngapType.Cause) {
	a, target := u.Handover.OtherAMF.(*arrival), u.Handover.Target
	u.Handover, a.refusal = nil, causeForAMF(&cause)
	a.Abort(u, func() {
		ngapmessage.SendUEContextReleaseCommand(target, amfcontext.UeContextN2NormalRelease, cause.Present, aper.Enumerated(a.refusal.Value))
		u.On(target).Forget()
		for session := range u.Sessions {
			if _, _, _, err := consumer.GetConsumer().SendUpdateSmContextN2HandoverCanceled(u.Context, session, amfcontext.CauseAll{NgapCause: a.refusal}); err != nil {
				target.Log.Errorf("Ending the refused handover of PDU session %d: %v", session.PduSessionID(), err)
			}
		}
	})
}

func (m *Mover) arrivalAcknowledged(in *stock.Inbound, u *stock.UE) error {
	pdu, err := ngap.Decoder(in.PDU)
	if err != nil {
		return err
	}
	target, response, parts := u.Handover.Target, &namf.CreateResponse{}, namf.Parts{}
	for _, ie := range pdu.SuccessfulOutcome.Value.HandoverRequestAcknowledge.ProtocolIEs.List {
		switch v := ie.Value; {
		case v.RANUENGAPID != nil:
			target.RanUeNgapId = v.RANUENGAPID.Value
			target.Ran.RanUeList.Store(target.RanUeNgapId, target)
		case v.TargetToSourceTransparentContainer != nil:
			response.TargetToSourceData = parts.Add(models.AmfCommunicationNgapIeType_TAR_TO_SRC_CONTAINER, v.TargetToSourceTransparentContainer.Value)
		case v.PDUSessionResourceAdmittedList != nil:
			for _, item := range v.PDUSessionResourceAdmittedList.List {
				prepared(u, item.PDUSessionID, models.N2SmInfoType_HANDOVER_REQ_ACK, item.HandoverRequestAcknowledgeTransfer, response, parts)
			}
		case v.PDUSessionResourceFailedToSetupListHOAck != nil:
			for _, item := range v.PDUSessionResourceFailedToSetupListHOAck.List {
				// As within one AMF, the source gNB hears nothing of these.
				prepared(u, item.PDUSessionID, models.N2SmInfoType_HANDOVER_RES_ALLOC_FAIL, item.HandoverResourceAllocationUnsuccessfulTransfer, &namf.CreateResponse{}, namf.Parts{})
			}
		}
	}
	if target.RanUeNgapId == amfcontext.RanUeNgapIdUnspecified || response.TargetToSourceData == nil || response.PduSessionList == nil {
		return errors.New("the acknowledgement lacks a mandatory IE, or no session was prepared")
	}
	a := u.Handover.OtherAMF.(*arrival)
	response.UeContext, response.Cellproof.Tokens = &models.UeContext{Supi: u.Context.Supi}, u.Handover.Tokens.Mechanism()
	a.acknowledged.Store(&amfcontext.RanUe{RanUeNgapId: target.RanUeNgapId, AmfUeNgapId: target.AmfUeNgapId, AmfUe: target.AmfUe, Ran: target.Ran, Log: target.Log})
	a.conclude(response, parts)
	return nil
}

// prepared gives the SMF the target's transfer, and adds its answer to response.
// Any tunnel for direct forwarding goes to the source gNB in that answer.
func prepared(u *stock.UE, id ngapType.PDUSessionID, kind models.N2SmInfoType, transfer []byte, response *namf.CreateResponse, parts namf.Parts) {
	session, ok := u.Context.SmContextFindByPDUSessionID(int32(id.Value))
	if !ok {
		return
	}
	forSource := func(kind models.AmfCommunicationNgapIeType, data []byte) models.N2SmInformation {
		return models.N2SmInformation{PduSessionId: session.PduSessionID(), N2InfoContent: parts.Add(kind, data)}
	}
	switch answer, refusal, _, _ := consumer.GetConsumer().SendUpdateSmContextN2HandoverPrepared(u.Context, session, kind, transfer); {
	case answer != nil && answer.BinaryDataN2SmInformation != nil:
		response.PduSessionList = append(response.PduSessionList, forSource(models.AmfCommunicationNgapIeType_HANDOVER_CMD, answer.BinaryDataN2SmInformation))
	case refusal != nil && refusal.BinaryDataN2SmInformation != nil:
		response.FailedSessionList = append(response.FailedSessionList, forSource(models.AmfCommunicationNgapIeType_HANDOVER_PREP_FAIL, refusal.BinaryDataN2SmInformation))
	}
}

// arrived takes the UE only if the source AMF gives it up. Otherwise the NAS
// COUNTs here could be ones that the source has used.
func (m *Mover) arrived(in *stock.Inbound, u *stock.UE) error {
	pdu, err := ngap.Decoder(in.PDU)
	if err != nil {
		return err
	}
	a, target, self := u.Handover.OtherAMF.(*arrival), u.Handover.Target, amfcontext.GetSelf()
	if a.response == nil {
		return errors.New("the target gNB never acknowledged")
	}
	a.committing.Store(true)
	answer, err := a.source.Notify(u.Context.Supi, &namf.NotifyRequest{
		N2InformationNotification: models.N2InformationNotification{NotifyReason: models.N2InfoNotifyReason_HANDOVER_COMPLETED},
		Cellproof:                 a.Handover,
	})
	if err != nil {
		return fmt.Errorf("the source AMF did not give the UE up: %w", err)
	}
	u.Handover = nil
	setCounters(u, answer.Cellproof.Counters)
	for _, id := range answer.Cellproof.Released {
		if session, ok := u.Context.SmContextFindByPDUSessionID(id); ok {
			u.Context.DeleteSmContext(id, session.AccessType())
		}
	}
	for _, ie := range pdu.InitiatingMessage.Value.HandoverNotify.ProtocolIEs.List {
		target.UpdateLocation(ie.Value.UserLocationInformation)
	}
	target.InitialContextSetup = true
	gmmcommon.AttachRanUeToAmfUeAndReleaseOldIfAny(u.Context, target)
	m.settleIn(u)
	for _, moved := range a.response.PduSessionList {
		session, lives := u.Context.SmContextFindByPDUSessionID(moved.PduSessionId)
		if !lives {
			continue
		}
		if _, _, _, err := consumer.GetConsumer().SendUpdateSmContextN2HandoverComplete(u.Context, session, self.NfId, &self.ServedGuamiList[0]); err != nil {
			target.Log.Errorf("Completing the handover of PDU session %d: %v", moved.PduSessionId, err)
		}
	}
	if amfcontext.InTaiList(target.Tai, u.Context.RegistrationArea[stock.Access]) {
		standIn(u)
	}
	return nil
}
