package core

import (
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
	err = f.sessions.update(contextRef(r), func(s *session) error {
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

func (u *smUpdate) apply() (err error) {
	data := u.request.JsonData
	switch {
	case data.Release:
		err = u.releaseLocally()
	case u.request.BinaryDataN1SmMessage != nil:
		err = u.fromUE()
	case data.HoState != "":
		err = u.handover()
	case data.UpCnxState != "":
		err = u.switchUserPlane()
	case data.N2SmInfoType != "":
		err = u.fromGNB()
	}
	if err == nil && data.ServingNfId != "" {
		u.session.amfID = data.ServingNfId
	}
	return err
}

// handover follows an N2 handover through its states (§5.2.2.3.4).
func (u *smUpdate) handover() error {
	s, data := u.session, u.request.JsonData
	u.answer.JsonData.HoState = data.HoState
	switch data.HoState {
	case models.HoState_PREPARING:
		if err := transfer.ReadHandoverRequired(u.request.BinaryDataN2SmInformation); err != nil {
			return badTransfer(err)
		}
		u.sessions.beginHandover(s)
		return u.attach(models.N2SmInfoType_PDU_RES_SETUP_REQ)(transfer.SetupRequest(s.uplink))
	case models.HoState_PREPARED:
		if !s.handingOver {
			return outOfOrder("no handover is being prepared")
		}
		if data.N2SmInfoType == models.N2SmInfoType_HANDOVER_RES_ALLOC_FAIL {
			u.sessions.endHandover(s)
			u.answer.JsonData.HoState = models.HoState_CANCELLED
			return nil
		}
		target, err := transfer.ReadHandoverRequestAcknowledge(u.request.BinaryDataN2SmInformation)
		if err != nil {
			return badTransfer(err)
		}
		s.target = target
		return u.attach(models.N2SmInfoType_HANDOVER_CMD)(transfer.HandoverCommand())
	case models.HoState_COMPLETED:
		if !s.target.Addr.IsValid() {
			return outOfOrder("no handover is prepared")
		}
		u.sessions.setDownlink(s, s.target)
		u.sessions.endHandover(s)
	case models.HoState_CANCELLED:
		u.sessions.endHandover(s)
	default:
		return malformed("hoState %q is not supported", data.HoState)
	}
	return nil
}

// switchUserPlane follows the UE into and out of idle mode (§5.2.2.3.2).
func (u *smUpdate) switchUserPlane() error {
	state := u.request.JsonData.UpCnxState
	if state != models.UpCnxState_ACTIVATING && state != models.UpCnxState_DEACTIVATED {
		return malformed("upCnxState %q is not supported", state)
	}
	u.answer.JsonData.UpCnxState = state
	u.sessions.setDownlink(u.session, transfer.Tunnel{})
	if state == models.UpCnxState_DEACTIVATED {
		// A handover outlives this: the source may release a UE that has left it.
		return nil
	}
	u.sessions.endHandover(u.session)
	return u.attach(models.N2SmInfoType_PDU_RES_SETUP_REQ)(transfer.SetupRequest(u.session.uplink))
}

func (u *smUpdate) fromGNB() error {
	s, n2 := u.session, u.request.BinaryDataN2SmInformation
	switch kind := u.request.JsonData.N2SmInfoType; kind {
	case models.N2SmInfoType_PDU_RES_SETUP_RSP:
		downlink, err := transfer.ReadSetupResponse(n2)
		if err != nil {
			return badTransfer(err)
		}
		u.sessions.setDownlink(s, downlink)
		u.answer.JsonData.UpCnxState = models.UpCnxState_ACTIVATED
	case models.N2SmInfoType_PATH_SWITCH_REQ: // Xn handover (§5.2.2.3.3)
		downlink, err := transfer.ReadPathSwitchRequest(n2)
		if err != nil {
			return badTransfer(err)
		}
		u.sessions.setDownlink(s, downlink)
		return u.attach(models.N2SmInfoType_PATH_SWITCH_REQ_ACK)(transfer.PathSwitchAcknowledge(s.uplink))
	case models.N2SmInfoType_PDU_RES_SETUP_FAIL, models.N2SmInfoType_PATH_SWITCH_SETUP_FAIL,
		models.N2SmInfoType_PDU_RES_REL_RSP:
		u.sessions.setDownlink(s, transfer.Tunnel{})
		u.answer.JsonData.UpCnxState = models.UpCnxState_DEACTIVATED
	default:
		return malformed("n2SmInfoType %q is not supported", kind)
	}
	return nil
}

// fromUE handles the release that a UE asks for (TS 23.502 §4.3.4.2).
func (u *smUpdate) fromUE() error {
	m, err := readSessionMessage(u.request.BinaryDataN1SmMessage)
	if err != nil {
		return err
	}
	switch kind := m.GetMessageType(); kind {
	case nas.MsgTypePDUSessionReleaseRequest:
		u.answer.JsonData.N1SmMsg = n1Part
		if u.answer.BinaryDataN1SmMessage, err = releaseCommand(u.session.id, m.PDUSessionReleaseRequest.GetPTI()); err != nil {
			return err
		}
		if !u.session.downlink.Addr.IsValid() {
			return nil
		}
		return u.attach(models.N2SmInfoType_PDU_RES_REL_CMD)(transfer.ReleaseCommand())
	case nas.MsgTypePDUSessionReleaseComplete:
		return u.releaseLocally()
	default:
		return refuse(http.StatusForbidden, "N1_SM_ERROR", "5GSM message type %#x is not supported", kind)
	}
}

func (u *smUpdate) releaseLocally() error {
	u.sessions.remove(u.session)
	return u.amfs.notifyReleased(*u.session)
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
