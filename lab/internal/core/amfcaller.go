package core

import (
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

const (
	amfCallers     = 32
	maxQueuedCalls = 4096
)

var (
	n1Part = &models.RefToBinaryData{ContentId: "n1"}
	n2Part = &models.RefToBinaryData{ContentId: "n2"}
)

// amfCaller makes the SMF's calls to AMFs. They are queued, because the AMF
// keeps the UE locked until the SMF has answered the request that caused them.
type amfCaller struct {
	smfRoot string
	client  *http.Client
	log     *slog.Logger
	queue   chan amfCall
	// pending counts the calls that are queued or running.
	pending atomic.Int64
}

type amfCall struct {
	url    string
	body   any
	answer any         // may be nil
	done   func(error) // may be nil
}

func newAMFCaller(client *http.Client, log *slog.Logger) *amfCaller {
	return &amfCaller{client: client, log: log, queue: make(chan amfCall, maxQueuedCalls)}
}

func (a *amfCaller) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case call := <-a.queue:
			err := post(ctx, a.client, call.url, call.body, call.answer)
			if ctx.Err() != nil {
				return
			}
			if err != nil {
				a.log.Warn("a call to the AMF failed", "url", call.url, "error", err)
			}
			if call.done != nil {
				call.done(err)
			}
			a.pending.Add(-1)
		}
	}
}

func (a *amfCaller) enqueue(call amfCall) error {
	a.pending.Add(1)
	select {
	case a.queue <- call:
		return nil
	default:
		a.pending.Add(-1)
		return refuse(http.StatusServiceUnavailable, "NF_CONGESTION", "%d calls to AMFs are waiting", maxQueuedCalls)
	}
}

func (a *amfCaller) sendAccept(s session, transaction uint8, done func(error)) error {
	n1, err := establishmentAccept(s, transaction)
	if err != nil {
		return err
	}
	n2, err := s.setupRequest()
	if err != nil {
		return err
	}
	return a.transfer(s, n1, models.AmfCommunicationNgapIeType_PDU_RES_SETUP_REQ, n2, nil, done)
}

// askForUserPlane makes the AMF page the UE, if it is idle.
func (a *amfCaller) askForUserPlane(s session, answer *models.N1N2MessageTransferRspData, done func(error)) error {
	n2, err := s.setupRequest()
	if err != nil {
		return err
	}
	return a.transfer(s, nil, models.AmfCommunicationNgapIeType_PDU_RES_SETUP_REQ, n2, answer, done)
}

func (s *session) setupRequest() ([]byte, error) {
	return transfer.SetupRequestWithRate(s.uplink, s.rateMbs)
}

// transfer is Namf_Communication_N1N2MessageTransfer (TS 29.518 §5.2.2.3.1). Either part may be nil.
func (a *amfCaller) transfer(s session, n1 []byte, kind models.AmfCommunicationNgapIeType, n2 []byte, answer any, done func(error)) error {
	data := &models.N1N2MessageTransferReqData{
		PduSessionId: int32(s.id), N1n2FailureTxfNotifURI: a.smfRoot + pagingFailurePath + s.ref,
	}
	if n1 != nil {
		data.N1MessageContainer = &models.N1MessageContainer{N1MessageClass: models.N1MessageClass_SM, N1MessageContent: n1Part}
	}
	if n2 != nil {
		data.N2InfoContainer = &models.N2InfoContainer{
			N2InformationClass: models.N2InformationClass_SM,
			SmInfo: &models.N2SmInformation{
				PduSessionId: int32(s.id), SNssai: &s.slice, N2InfoContent: &models.N2InfoContent{NgapIeType: kind, NgapData: n2Part},
			},
		}
	}
	return a.enqueue(amfCall{
		url:    s.amf + "/namf-comm/v1/ue-contexts/" + s.supi + "/n1-n2-messages",
		body:   multipart{models.N1N2MessageTransferRequest{JsonData: data, BinaryDataN1Message: n1, BinaryDataN2Information: n2}},
		answer: answer, done: done,
	})
}

// notifyReleased is Notify SM Context Status (TS 29.502 §5.2.2.5).
func (a *amfCaller) notifyReleased(s session) error {
	return a.enqueue(amfCall{url: s.amf + s.statusPath, body: models.SmfPduSessionSmContextStatusNotification{
		StatusInfo: &models.StatusInfo{ResourceStatus: models.ResourceStatus_RELEASED},
	}})
}
