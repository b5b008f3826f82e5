package core

import (
	"context"
	"log/slog"
	"net/http"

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
	nrf    *nrf
	client *http.Client
	log    *slog.Logger
	queue  chan amfCall
}

type amfCall struct {
	url    string
	body   any
	failed func() // may be nil
}

func newAMFCaller(nrf *nrf, client *http.Client, log *slog.Logger) *amfCaller {
	return &amfCaller{nrf: nrf, client: client, log: log, queue: make(chan amfCall, maxQueuedCalls)}
}

func (a *amfCaller) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case call := <-a.queue:
			if err := post(ctx, a.client, call.url, call.body, nil); err != nil && ctx.Err() == nil {
				a.log.Warn("a call to the AMF failed", "url", call.url, "error", err)
				if call.failed != nil {
					call.failed()
				}
			}
		}
	}
}

func (a *amfCaller) enqueue(amfID, path string, body any, failed func()) error {
	root, err := a.nrf.findAMF(amfID)
	if err != nil {
		return err
	}
	select {
	case a.queue <- amfCall{url: root + path, body: body, failed: failed}:
		return nil
	default:
		return refuse(http.StatusServiceUnavailable, "NF_CONGESTION", "%d calls to AMFs are waiting", maxQueuedCalls)
	}
}

// sendAccept is Namf_Communication_N1N2MessageTransfer (TS 29.518 §5.2.2.3.1).
func (a *amfCaller) sendAccept(s session, transaction uint8, failed func()) error {
	n1, err := establishmentAccept(s, transaction)
	if err != nil {
		return err
	}
	n2, err := transfer.SetupRequest(s.uplink)
	if err != nil {
		return err
	}
	message := models.N1N2MessageTransferRequest{
		JsonData: &models.N1N2MessageTransferReqData{
			PduSessionId:       int32(s.id),
			N1MessageContainer: &models.N1MessageContainer{N1MessageClass: models.N1MessageClass_SM, N1MessageContent: n1Part},
			N2InfoContainer: &models.N2InfoContainer{
				N2InformationClass: models.N2InformationClass_SM,
				SmInfo: &models.N2SmInformation{
					PduSessionId: int32(s.id),
					SNssai:       &slice,
					N2InfoContent: &models.N2InfoContent{
						NgapIeType: models.AmfCommunicationNgapIeType_PDU_RES_SETUP_REQ, NgapData: n2Part,
					},
				},
			},
		},
		BinaryDataN1Message:     n1,
		BinaryDataN2Information: n2,
	}
	return a.enqueue(s.amfID, "/namf-comm/v1/ue-contexts/"+s.supi+"/n1-n2-messages", multipart{message}, failed)
}

// notifyReleased is Notify SM Context Status (TS 29.502 §5.2.2.5).
func (a *amfCaller) notifyReleased(s session) error {
	return a.enqueue(s.amfID, s.statusPath, models.SmfPduSessionSmContextStatusNotification{
		StatusInfo: &models.StatusInfo{ResourceStatus: models.ResourceStatus_RELEASED},
	}, nil)
}
