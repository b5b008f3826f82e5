package core

import (
	"errors"
	"net/http"
	"strings"

	"github.com/free5gc/nas"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// smUpdate is one Update SM Context operation (TS 29.502 §5.2.2.3). Its methods
// run under the session table's lock.
type smUpdate struct {
	*smf
	session *session
	request models.UpdateSmContextRequest
	answer  models.UpdateSmContextResponse200
}

func (f *smf) modify(r *http.Request) (response, error) {
	request, err := readUpdate(r)
	if err != nil {
		return response{}, err
	}
	u := smUpdate{smf: f, request: request}
	u.answer.JsonData = &models.SmContextUpdatedData{}
	err = f.upf.update(contextRef(r), func(s *session) error {
		// An update that the AMF has given up on could undo a later one.
		if err := r.Context().Err(); err != nil {
			return err
		}
		u.session = s
		return u.apply()
	})
	return okay(multipart{u.answer}), err
}

func readUpdate(r *http.Request) (models.UpdateSmContextRequest, error) {
	if strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
		data, err := readBody[models.SmfPduSessionSmContextUpdateData](r)
		return models.UpdateSmContextRequest{JsonData: &data}, err
	}
	request, err := readBody[models.UpdateSmContextRequest](r)
	if err == nil && request.JsonData == nil {
		err = malformed("the request has no JSON part")
	}
	return request, err
}

func (u *smUpdate) apply() error {
	switch data := u.request.JsonData; {
	case data.Release:
		return u.releaseLocally(u.session)
	case u.request.BinaryDataN1SmMessage != nil:
		return u.fromUE()
	case data.HoState != "":
		return u.handover()
	case data.UpCnxState != "":
		return u.switchUserPlane()
	case data.N2SmInfoType != "":
		return u.fromGNB()
	}
	return nil
}

// handover follows an N2 handover through its states (§5.2.2.3.4).
func (u *smUpdate) handover() error {
	s, data := u.session, u.request.JsonData
	u.answer.JsonData.HoState = data.HoState
	switch data.HoState {
	case models.HoState_PREPARING:
		directPath, err := transfer.OffersDirectPath(u.request.BinaryDataN2SmInformation)
		if err != nil {
			return badTransfer(err)
		}
		u.upf.beginHandover(s, directPath)
		return u.attach(models.N2SmInfoType_PDU_RES_SETUP_REQ)(s.setupRequest())
	case models.HoState_PREPARED:
		if s.handover == nil {
			return outOfOrder("no handover is being prepared")
		}
		if data.N2SmInfoType == models.N2SmInfoType_HANDOVER_RES_ALLOC_FAIL {
			u.upf.endHandover(s)
			u.answer.JsonData.HoState = models.HoState_CANCELLED
			return nil
		}
		return u.prepared(s.handover)
	case models.HoState_COMPLETED:
		if s.handover == nil || !s.handover.target.Addr.IsValid() {
			return outOfOrder("no handover is prepared")
		}
		u.upf.switchPath(s, s.handover.target)
		u.upf.endHandover(s)
	case models.HoState_CANCELLED:
		u.upf.endHandover(s)
	default:
		return malformed("hoState %q is not supported", data.HoState)
	}
	return nil
}

// prepared passes the target's forwarding tunnel to a source that can reach it
// (TS 23.502 §4.9.1.3.2). There is no indirect forwarding.
func (u *smUpdate) prepared(h *handover) error {
	target, err := transfer.ReadHandoverRequestAcknowledge(u.request.BinaryDataN2SmInformation)
	if err != nil {
		return badTransfer(err)
	}
	forwarding, err := transfer.ReadOfferedForwarding(u.request.BinaryDataN2SmInformation)
	if err != nil {
		return badTransfer(err)
	}
	if h.target, h.forwarded = target, h.directPath && forwarding.Addr.IsValid(); h.forwarded {
		return u.attach(models.N2SmInfoType_HANDOVER_CMD)(transfer.ForwardingHandoverCommand(forwarding))
	}
	return u.attach(models.N2SmInfoType_HANDOVER_CMD)(transfer.HandoverCommand())
}

// switchUserPlane follows the UE into and out of idle mode (§5.2.2.3.2).
func (u *smUpdate) switchUserPlane() error {
	state := u.request.JsonData.UpCnxState
	if state != models.UpCnxState_ACTIVATING && state != models.UpCnxState_DEACTIVATED {
		return malformed("upCnxState %q is not supported", state)
	}
	u.answer.JsonData.UpCnxState = state
	u.upf.deactivate(u.session, state == models.UpCnxState_ACTIVATING)
	if state == models.UpCnxState_DEACTIVATED {
		// A handover outlives this: the source may release a UE that has left it.
		return nil
	}
	u.upf.endHandover(u.session)
	return u.attach(models.N2SmInfoType_PDU_RES_SETUP_REQ)(u.session.setupRequest())
}

func (u *smUpdate) fromGNB() error {
	s, n2 := u.session, u.request.BinaryDataN2SmInformation
	switch kind := u.request.JsonData.N2SmInfoType; kind {
	case models.N2SmInfoType_PDU_RES_SETUP_RSP:
		downlink, err := transfer.ReadSetupResponse(n2)
		if err != nil {
			return badTransfer(err)
		}
		u.upf.activate(s, downlink)
		u.answer.JsonData.UpCnxState = models.UpCnxState_ACTIVATED
	case models.N2SmInfoType_PATH_SWITCH_REQ: // Xn handover (§5.2.2.3.3)
		downlink, err := transfer.ReadPathSwitchRequest(n2)
		if err != nil {
			return badTransfer(err)
		}
		u.upf.switchPath(s, downlink)
		return u.attach(models.N2SmInfoType_PATH_SWITCH_REQ_ACK)(transfer.PathSwitchAcknowledge(s.uplink))
	case models.N2SmInfoType_PDU_RES_SETUP_FAIL, models.N2SmInfoType_PATH_SWITCH_SETUP_FAIL,
		models.N2SmInfoType_PDU_RES_REL_RSP:
		u.upf.deactivate(s, false)
		u.answer.JsonData.UpCnxState = models.UpCnxState_DEACTIVATED
	case models.N2SmInfoType_PDU_RES_MOD_RSP, models.N2SmInfoType_PDU_RES_MOD_FAIL: // the tunnels stay as they are
	default:
		return malformed("n2SmInfoType %q is not supported", kind)
	}
	return nil
}

// fromUE handles the UE's part in modification and release (TS 23.502 §4.3.3.2, §4.3.4.2).
func (u *smUpdate) fromUE() error {
	m, err := readSessionMessage(u.request.BinaryDataN1SmMessage)
	if err != nil {
		return err
	}
	var n1, n2 []byte
	switch kind := m.GetMessageType(); kind {
	case nas.MsgTypePDUSessionReleaseRequest:
		if n1, n2, err = u.beginRelease(u.session, m.PDUSessionReleaseRequest.GetPTI()); n2 != nil {
			err = u.attach(models.N2SmInfoType_PDU_RES_REL_CMD)(n2, err)
		}
	case nas.MsgTypePDUSessionReleaseComplete:
		// A UE that was paged for the release may have brought the user plane back.
		if s := u.session; (s.activating || s.downlink.Addr.IsValid()) && !s.gnbTold {
			err = u.attach(models.N2SmInfoType_PDU_RES_REL_CMD)(transfer.ReleaseCommand())
		}
		return errors.Join(err, u.releaseLocally(u.session))
	case nas.MsgTypePDUSessionModificationRequest:
		if request := m.PDUSessionModificationRequest; request.RequestedQosRules != nil || request.RequestedQosFlowDescriptions != nil {
			n1, err = modificationReject(u.session.id, request.GetPTI()) // a session has one QoS flow
		} else {
			n1, err = modificationCommand(*u.session, request.GetPTI())
		}
	case nas.MsgTypePDUSessionModificationComplete, nas.MsgTypePDUSessionModificationCommandReject, nas.MsgTypeStatus5GSM:
		return nil
	default:
		return refuse(http.StatusForbidden, "N1_SM_ERROR", "5GSM message type %#x is not supported", kind)
	}
	u.answer.JsonData.N1SmMsg, u.answer.BinaryDataN1SmMessage = n1Part, n1
	return err
}

// attach returns a function that takes what a builder of package transfer
// returns, and puts it in the answer.
func (u *smUpdate) attach(kind models.N2SmInfoType) func([]byte, error) error {
	return func(n2 []byte, err error) error {
		u.answer.JsonData.N2SmInfoType, u.answer.JsonData.N2SmInfo, u.answer.BinaryDataN2SmInformation = kind, n2Part, n2
		return err
	}
}

func badTransfer(err error) error { return refuse(http.StatusForbidden, "N2_SM_ERROR", "%v", err) }

func outOfOrder(detail string) error {
	return refuse(http.StatusForbidden, "MODIFICATION_NOT_ALLOWED", "%s", detail)
}
