package differential

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/models"
)

const smContexts = "/nsmf-pdusession/v1/sm-contexts"

// networkSlices are those of free5GC's sample configuration.
var networkSlices = []models.Snssai{{Sst: 1, Sd: "010203"}, {Sst: 1, Sd: "112233"}}

// smf answers in place of the lab's SMF, which calls the AMF at moments of its own
// choosing. This one leaves its calls in an outbox, and they become stimuli.
// The AMF never reads a transfer or a 5GSM message, so they are mere labels.
type smf struct {
	mu       sync.Mutex
	sessions map[string]smSession
	outbox   []notice
	refusing bool
}

type smSession struct {
	supi  string
	id    int32
	slice *models.Snssai
	// status is at the AMF that made the session. Like free5GC's SMF, this one
	// calls that AMF for as long as the session lives.
	status *url.URL
}

// notice is a call from another function to an AMF.
type notice struct {
	name, supi, url string
	body            any
}

func (s *smf) reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions, s.outbox, s.refusing = map[string]smSession{}, nil, false
}

// refuse makes every update of a session fail, or succeed again.
func (s *smf) refuse(refusing bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusing = refusing
}

func (s *smf) take() (notices []notice) {
	s.mu.Lock()
	defer s.mu.Unlock()
	notices, s.outbox = s.outbox, nil
	return notices
}

func (s *smf) sessionsOf(supi string) (list []smSession) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, session := range s.sessions {
		if session.supi == supi {
			list = append(list, session)
		}
	}
	slices.SortFunc(list, func(a, b smSession) int { return int(a.id - b.id) })
	return list
}

func (s *smf) serve(w http.ResponseWriter, host string, c call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	ref, operation, _ := strings.Cut(strings.TrimPrefix(c.path, smContexts+"/urn:uuid:"), "/")
	switch session, known := s.sessions[ref]; {
	case c.path == smContexts:
		w.Header().Set("Location", "http://"+host+smContexts+"/"+s.create(c))
		answer(w, http.StatusCreated, "application/json", []byte("{}"))
	case !known:
		answer(w, http.StatusNotFound, "application/problem+json", []byte(`{"status":404,"cause":"CONTEXT_NOT_FOUND"}`))
	case operation == "release":
		delete(s.sessions, ref)
		w.WriteHeader(http.StatusNoContent)
	case s.refusing:
		answer(w, http.StatusForbidden, "application/problem+json", []byte(`{"status":403,"cause":"N2_SM_ERROR"}`))
	default:
		body, contentType, err := openapi.MultipartSerialize(s.update(ref, session, c))
		check(err)
		answer(w, http.StatusOK, contentType, body)
	}
}

func answer(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // an AMF that has been killed needs no answer
}

func (s *smf) create(c call) (ref string) {
	var data models.SmfPduSessionSmContextCreateData
	check(json.Unmarshal([]byte(c.json), &data))
	session := smSession{data.Supi, data.PduSessionId, data.SNssai, must(url.Parse(data.SmContextStatusUri))}
	ref = fmt.Sprintf("%s-%d", session.supi, session.id)
	s.sessions[ref] = session
	s.outbox = append(s.outbox, session.transfer(nas.MsgTypePDUSessionEstablishmentAccept, models.AmfCommunicationNgapIeType_PDU_RES_SETUP_REQ))
	return ref
}

var (
	n1Part = &models.RefToBinaryData{ContentId: "n1"}
	n2Part = &models.RefToBinaryData{ContentId: "n2"}

	// n2Answers has the transfer with which the SMF answers a gNB's.
	n2Answers = map[models.N2SmInfoType]models.N2SmInfoType{
		models.N2SmInfoType_HANDOVER_REQUIRED:      models.N2SmInfoType_PDU_RES_SETUP_REQ,
		models.N2SmInfoType_HANDOVER_REQ_ACK:       models.N2SmInfoType_HANDOVER_CMD,
		models.N2SmInfoType_PATH_SWITCH_REQ:        models.N2SmInfoType_PATH_SWITCH_REQ_ACK,
		models.N2SmInfoType_PATH_SWITCH_SETUP_FAIL: models.N2SmInfoType_PATH_SWITCH_REQ_FAIL,
		models.N2SmInfoType_PDU_RES_MOD_IND:        models.N2SmInfoType_PDU_RES_MOD_CFM,
	}
)

// update follows TS 29.502 §5.2.2.3.
func (s *smf) update(ref string, session smSession, c call) (out models.UpdateSmContextResponse200) {
	out.JsonData = &models.SmContextUpdatedData{}
	n2, fromUE := n2Answers[models.N2SmInfoType(c.value("n2SmInfoType"))], uint8(0)
	if strings.Contains(c.json, `"n1SmMsg"`) {
		fromUE = c.binary[0][3]
	}
	switch {
	case c.value("upCnxState") == string(models.UpCnxState_ACTIVATING):
		n2 = models.N2SmInfoType_PDU_RES_SETUP_REQ
	case fromUE == nas.MsgTypePDUSessionModificationRequest:
		n2, out.BinaryDataN1SmMessage = models.N2SmInfoType_PDU_RES_MOD_REQ, sessionMessage(uint8(session.id), nas.MsgTypePDUSessionModificationCommand)
	case fromUE == nas.MsgTypePDUSessionReleaseRequest:
		n2, out.BinaryDataN1SmMessage = models.N2SmInfoType_PDU_RES_REL_CMD, sessionMessage(uint8(session.id), nas.MsgTypePDUSessionReleaseCommand)
	case fromUE == nas.MsgTypePDUSessionReleaseComplete || strings.Contains(c.json, `"release":true`):
		delete(s.sessions, ref)
		s.outbox = append(s.outbox, notice{"SM context status", session.supi, session.status.String(),
			models.SmfPduSessionSmContextStatusNotification{StatusInfo: &models.StatusInfo{ResourceStatus: models.ResourceStatus_RELEASED}}})
	}
	if out.BinaryDataN1SmMessage != nil {
		out.JsonData.N1SmMsg = n1Part
	}
	if n2 != "" {
		out.JsonData.N2SmInfoType, out.JsonData.N2SmInfo, out.BinaryDataN2SmInformation = n2, n2Part, []byte(n2)
	}
	return out
}

// sessionMessage is the header of a 5GSM message (TS 24.501 §9.1.1).
func sessionMessage(id, kind uint8) []byte {
	return []byte{nasMessage.Epd5GSSessionManagementMessage, id, 1, kind}
}

// transfer is Namf_Communication_N1N2MessageTransfer. n1 or n2 may be left out.
func (s smSession) transfer(n1 uint8, n2 models.AmfCommunicationNgapIeType) notice {
	m := models.N1N2MessageTransferRequest{JsonData: &models.N1N2MessageTransferReqData{PduSessionId: s.id}}
	if n1 != 0 {
		m.JsonData.N1MessageContainer = &models.N1MessageContainer{N1MessageClass: models.N1MessageClass_SM, N1MessageContent: n1Part}
		m.BinaryDataN1Message = sessionMessage(uint8(s.id), n1)
	}
	if n2 != "" {
		m.JsonData.N2InfoContainer = &models.N2InfoContainer{N2InformationClass: models.N2InformationClass_SM, SmInfo: &models.N2SmInformation{
			PduSessionId: s.id, SNssai: s.slice, N2InfoContent: &models.N2InfoContent{NgapIeType: n2, NgapData: n2Part},
		}}
		m.BinaryDataN2Information = []byte(n2)
	}
	return notice{"N1N2 transfer", s.supi, "http://" + s.status.Host + "/namf-comm/v1/ue-contexts/" + s.supi + "/n1-n2-messages", m}
}

func (n notice) encode() (body []byte, contentType string) {
	if _, hasParts := n.body.(models.N1N2MessageTransferRequest); !hasParts {
		return must(json.Marshal(n.body)), "application/json"
	}
	body, contentType, err := openapi.MultipartSerialize(n.body)
	check(err)
	return body, contentType
}
