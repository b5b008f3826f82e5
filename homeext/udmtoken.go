package homeext

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/google/uuid"
)

// UDMProxyOAuth says how the proxy gets access tokens for the UDR (TS 29.510 §5.4.2.2).
type UDMProxyOAuth struct {
	NRF string // API root
	// InstanceID is that of the UDM behind the proxy, in whose name it asks.
	InstanceID string
}

// udmTokenSource reuses a token for half its life. Requests that find it stale
// each fetch one, so that none waits for another's slow call.
type udmTokenSource struct {
	endpoint  *url.URL
	form      string
	transport http.RoundTripper
	cached    atomic.Pointer[udmToken]
}

type udmToken struct {
	value   string
	renewAt time.Time
}

func newUDMTokenSource(config UDMProxyOAuth, transport http.RoundTripper) (*udmTokenSource, error) {
	nrf, err := udmParseRoot("NRF", config.NRF)
	if err != nil {
		return nil, err
	}
	if uuid.Validate(config.InstanceID) != nil {
		return nil, fmt.Errorf("the UDM's instance ID %q is not a UUID", config.InstanceID)
	}
	form := url.Values{
		"grant_type":   {"client_credentials"},
		"nfInstanceId": {config.InstanceID},
		"nfType":       {string(models.NrfNfManagementNfType_UDM)},
		"targetNfType": {string(models.NrfNfManagementNfType_UDR)},
		"scope":        {string(models.ServiceName_NUDR_DR)},
	}
	return &udmTokenSource{endpoint: nrf.JoinPath("oauth2/token"), form: form.Encode(), transport: transport}, nil
}

func (s *udmTokenSource) get(ctx context.Context, now time.Time) (string, error) {
	if token := s.cached.Load(); token != nil && now.Before(token.renewAt) {
		return token.value, nil
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	answer, err := udmCall(ctx, s.transport, http.MethodPost, s.endpoint, header, strings.NewReader(s.form))
	if err != nil {
		return "", fmt.Errorf("calling the NRF: %w", err)
	}
	if answer.status != http.StatusOK {
		var refusal models.AccessTokenErr
		_ = json.Unmarshal(answer.body, &refusal) // the status alone will do
		return "", fmt.Errorf("the NRF answered with status %d and error %q; does it use OAuth, and know the UDM by this instance ID?",
			answer.status, refusal.Error)
	}
	var grant models.NrfAccessTokenAccessTokenRsp
	if json.Unmarshal(answer.body, &grant) != nil || grant.AccessToken == "" {
		return "", errors.New("the NRF's answer holds no token")
	}
	s.cached.Store(&udmToken{value: grant.AccessToken, renewAt: now.Add(time.Duration(grant.ExpiresIn) * time.Second / 2)})
	return grant.AccessToken, nil
}

func (s *udmTokenSource) forget() { s.cached.Store(nil) }
