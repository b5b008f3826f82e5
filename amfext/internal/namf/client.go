package namf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/amf/Communication"
	"github.com/free5gc/openapi/models"
	"golang.org/x/oauth2"

	amfcontext "github.com/free5gc/amf/internal/context"
)

// callLimit is less than a gNB waits for the preparation of a handover.
const callLimit = 2500 * time.Millisecond

// Peer is another hooked AMF, by its API root.
type Peer string

// NotifyURI returns where this AMF hears that the UE has arrived.
func NotifyURI(supi string) string {
	return Peer(amfcontext.GetSelf().NfService[serviceName].ApiPrefix).url(supi, "/n2-info-notify")
}

func (p Peer) url(id, operation string) string {
	return string(p) + contexts + url.PathEscape(id) + operation
}

// Create asks the target AMF to prepare a handover.
func (p Peer) Create(ctx context.Context, supi string, request *CreateRequest, parts Parts) (*CreateResponse, Parts, error) {
	return call[CreateResponse](ctx, http.MethodPut, p.url(supi, ""), request, parts)
}

// Release cancels a handover at the target AMF.
func (p Peer) Release(supi string, request *ReleaseRequest) error {
	_, _, err := call[struct{}](context.Background(), http.MethodPost, p.url(supi, "/release"), request, nil)
	return err
}

// Notify tells the source AMF that the UE has arrived.
func (p Peer) Notify(supi string, request *NotifyRequest) (*NotifyResponse, error) {
	response, _, err := call[NotifyResponse](context.Background(), http.MethodPost, p.url(supi, "/n2-info-notify"), request, nil)
	return response, err
}

// Transfer asks a UE's AMF for its context.
func (p Peer) Transfer(guti string, request *TransferRequest) (*TransferResponse, error) {
	response, _, err := call[TransferResponse](context.Background(), http.MethodPost, p.url("5g-guti-"+guti, "/transfer"), request, nil)
	return response, err
}

// Answered reports whether the other AMF was there to refuse.
func Answered(err error) bool {
	_, refused := errors.AsType[*Problem](err)
	return err == nil || refused
}

var transport = Communication.NewConfiguration()

// call goes out as the AMF's own calls do, with an access token if the NRF wants one.
func call[Response any](ctx context.Context, method, url string, value any, parts Parts) (*Response, Parts, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	body, contentType, err := encode(value, parts)
	if err != nil {
		return nil, nil, err
	}
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	request.Header.Set("Content-Type", contentType)
	if err := authorise(request); err != nil {
		return nil, nil, fmt.Errorf("getting an access token: %w", err)
	}
	answer, err := openapi.CallAPI(transport, request)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = answer.Body.Close() }()

	response := new(Response)
	_, wantsNothing := any(response).(*struct{})
	switch contentType := answer.Header.Get("Content-Type"); {
	case answer.StatusCode == http.StatusNoContent && wantsNothing:
		return response, nil, nil
	case answer.StatusCode >= http.StatusMultipleChoices:
		problem := Refuse(int32(answer.StatusCode), "", "")
		_, _ = decode(answer.Body, contentType, problem) // the status is enough
		return nil, nil, problem
	default:
		parts, err := decode(answer.Body, contentType, response)
		return response, parts, err
	}
}

func authorise(request *http.Request) error {
	withToken, _, err := amfcontext.GetSelf().GetTokenCtx(models.ServiceName_NAMF_COMM, models.NrfNfManagementNfType_AMF)
	if err != nil {
		return err
	}
	source, needed := withToken.Value(openapi.ContextOAuth2).(oauth2.TokenSource)
	if !needed {
		return nil
	}
	token, err := source.Token()
	if err == nil {
		token.SetAuthHeader(request)
	}
	return err
}
