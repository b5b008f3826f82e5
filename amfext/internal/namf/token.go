package namf

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/models"
	"golang.org/x/oauth2"

	amfcontext "github.com/free5gc/amf/internal/context"
)

// accessToken is kept for half its life, at most. free5GC's own client would ask the NRF
// before every call, and never free some 300 bytes each time.
var accessToken atomic.Pointer[oauth2.Token]

func sendWithToken(request *http.Request) (*http.Response, error) {
	token := accessToken.Load()
	if token == nil || time.Now().After(token.Expiry) {
		var err error
		if token, err = newAccessToken(); err != nil {
			return nil, fmt.Errorf("getting an access token: %w", err)
		}
		accessToken.Store(token)
	}
	token.SetAuthHeader(request)
	answer, err := sendAsTheAMF(request)
	if err == nil && answer.StatusCode == http.StatusUnauthorized {
		accessToken.CompareAndSwap(token, nil)
	}
	return answer, err
}

func newAccessToken() (*oauth2.Token, error) {
	withToken, _, err := amfcontext.GetSelf().GetTokenCtx(models.ServiceName_NAMF_COMM, models.NrfNfManagementNfType_AMF)
	if err != nil {
		return nil, err
	}
	token, err := withToken.Value(openapi.ContextOAuth2).(oauth2.TokenSource).Token()
	if err != nil {
		return nil, err
	}
	// That client takes expires_in, a number of seconds, for a time of day.
	life := time.Until(token.Expiry)
	if life < 0 {
		life = time.Duration(token.Expiry.Unix()) * time.Second
	}
	const longest = 10 * time.Minute
	return &oauth2.Token{AccessToken: token.AccessToken, TokenType: token.TokenType, Expiry: time.Now().Add(min(life/2, longest))}, nil
}
