package sbiauth

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/nrf/AccessToken"
	"golang.org/x/oauth2"

	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
)

// askNRF sends the request that the AMF would (TS 29.510 §5.4.2.2).
func askNRF(g grant) (header string, life time.Duration, err error) {
	self := amfcontext.GetSelf()
	config := AccessToken.NewConfiguration()
	config.SetBasePath(self.NrfUri)
	answer, err := AccessToken.NewAPIClient(config).AccessTokenRequestApi.AccessTokenRequest(context.Background(), &AccessToken.AccessTokenRequestRequest{
		GrantType: new("client_credentials"), NfInstanceId: new(self.NfId), NfType: new(models.NrfNfManagementNfType_AMF),
		TargetNfType: &g.target, Scope: new(string(g.service)),
	})
	if refusal, ok := errors.AsType[openapi.GenericOpenAPIError](err); ok {
		err = fmt.Errorf("status %d, %.200q", refusal.ErrorStatus, refusal.RawBody)
	} else if err == nil && (answer == nil || answer.NrfAccessTokenAccessTokenRsp.AccessToken == "") {
		err = errors.New("the answer has none")
	}
	if err != nil {
		logger.ConsumerLog.Warnf("The NRF gave no access token for %q at the %s: %v", g.service, g.target, err)
		return "", 0, err
	}
	granted := answer.NrfAccessTokenAccessTokenRsp
	return (&oauth2.Token{TokenType: granted.TokenType}).Type() + " " + granted.AccessToken, lifeOf(granted.ExpiresIn), nil
}

// lifeOf also understands an NRF that was made to suit free5GC's client, and gives a time of day.
func lifeOf(expiresIn int32) time.Duration {
	const year2001 = 1_000_000_000
	if expiresIn > year2001 {
		return time.Until(time.Unix(int64(expiresIn), 0))
	}
	return time.Duration(expiresIn) * time.Second
}

// nrfKeyStamp shows a change of the NRF's key before a call is lost to it. The AMF
// reads this file for every call that it gets, so an operator must keep it current.
func nrfKeyStamp() stamp {
	info, err := os.Stat(amfcontext.GetSelf().NrfCertPem)
	if err != nil {
		return stamp{}
	}
	return stamp{info.ModTime().UnixNano(), info.Size()}
}
