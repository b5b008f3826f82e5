package namf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/amf/Communication"

	"github.com/free5gc/amf/cellproof/amfext/internal/sbiauth"
	"github.com/free5gc/amf/cellproof/protocol/channel"
)

// callLimit is less than a gNB waits for the preparation of a handover.
const callLimit = 2500 * time.Millisecond

// Peer is another hooked AMF. The zero Peer is none.
type Peer struct {
	// root is the API root of its inter-AMF port, and sbi that of its own services.
	root, sbi string
	features  features
	trust     *Trust
}

// NotifyURI returns where this AMF hears that the UE has arrived.
func NotifyURI(supi string) string { return Peer{root: OwnRoot()}.url(supi, "/n2-info-notify") }

// OwnRoot returns the API root of this AMF's inter-AMF port.
func OwnRoot() string { return ownRoot }

// ownRoot is set once, by Listen. Like the AMF's own state, it is the process's.
var ownRoot string

// Root returns the API root of p's inter-AMF port.
func (p Peer) Root() string { return p.root }

// FollowsUEs is false for release c84a1f6, which knows a UE by its own 5G-TMSI
// alone, and lacks Status and PassOn.
func (p Peer) FollowsUEs() bool { return p.features.has(featureFollow) }

func (p Peer) url(id, operation string) string {
	return p.root + contexts + url.PathEscape(id) + operation
}

// Create asks the target AMF to prepare a handover.
func (p Peer) Create(ctx context.Context, supi string, request *CreateRequest, parts Parts) (*CreateResponse, Parts, error) {
	return call[CreateResponse](ctx, p, http.MethodPut, p.url(supi, ""), request, parts)
}

// Release cancels a handover at the target AMF.
func (p Peer) Release(supi string, request *ReleaseRequest) error {
	_, _, err := call[struct{}](context.Background(), p, http.MethodPost, p.url(supi, "/release"), request, nil)
	return err
}

// Status gives the target AMF the source gNB's PDCP counts.
func (p Peer) Status(supi string, request *StatusRequest, parts Parts) error {
	_, _, err := call[struct{}](context.Background(), p, http.MethodPost, p.url(supi, "/n1-n2-messages"), request, parts)
	return err
}

// Notify tells the source AMF that the UE has arrived.
func (p Peer) Notify(supi string, request *NotifyRequest) (*NotifyResponse, error) {
	response, _, err := call[NotifyResponse](context.Background(), p, http.MethodPost, p.url(supi, "/n2-info-notify"), request, nil)
	return response, err
}

// Transfer asks a UE's AMF for its context.
func (p Peer) Transfer(guti string, request *TransferRequest) (*TransferResponse, error) {
	response, _, err := call[TransferResponse](context.Background(), p, http.MethodPost, p.url("5g-guti-"+guti, "/transfer"), request, nil)
	// Release c84a1f6 has one cause for a spent message and for another UE's.
	if problem, refused := errors.AsType[*Problem](err); refused && problem.Detail == channel.ErrForged.Error() {
		return nil, ErrNoContext
	}
	return response, err
}

// PassOn has p answer another function's call, if it has the UE.
func (p Peer) PassOn(ctx context.Context, id string, request *PassedCall) (*Answer, error) {
	if !p.FollowsUEs() {
		return p.passToSBI(ctx, request)
	}
	response, _, err := call[Answer](ctx, p, http.MethodPost, p.url(id, "/pass-on"), request, nil)
	if err == nil && http.StatusText(response.Status) == "" {
		return nil, fmt.Errorf("the answer has the status %d", response.Status)
	}
	return response, err
}

// passToSBI makes the call again as it came, for an AMF that lacks PassOn.
func (p Peer) passToSBI(ctx context.Context, passed *PassedCall) (*Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	request, err := passed.Request(ctx, p.sbi)
	if err != nil {
		return nil, err
	}
	if !usesOAuth() {
		if err := p.trust.judge(request.URL.Host, nil); err != nil {
			return nil, err
		}
	}
	answer, err := sendAsTheAMF(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = answer.Body.Close() }()
	if answer.StatusCode == http.StatusNotFound {
		return nil, ErrNoContext
	}
	body, err := io.ReadAll(io.LimitReader(answer.Body, maxBody))
	return &Answer{Status: answer.StatusCode, ContentType: answer.Header.Get("Content-Type"), Body: body}, err
}

// Answered reports whether the other AMF was there to refuse.
func Answered(err error) bool {
	_, refused := errors.AsType[*Problem](err)
	return err == nil || refused
}

var sbiClient = Communication.NewConfiguration()

func sendAsTheAMF(request *http.Request) (*http.Response, error) {
	return openapi.CallAPI(sbiClient, request)
}

// send uses an access token if the NRF has OAuth, and else the credential.
func (p Peer) send(request *http.Request) (*http.Response, error) {
	if !usesOAuth() {
		return p.trust.send(p, request)
	}
	return sbiauth.CallAMF(request, sendAsTheAMF)
}

func call[Response any](ctx context.Context, p Peer, method, url string, value any, parts Parts) (*Response, Parts, error) {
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
	answer, err := p.send(request)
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
