// Package sbiauth does the AMF's OAuth on the service-based interface in its place,
// so that an access token is used until shortly before it ends (TS 33.501 §13.4.1.1.2).
//
// AMF v1.4.5 takes the NRF's expires_in for a time of day, and so asks for a token
// before every call. It also keeps a new client for ever each time, before it looks
// at its cache, so no answer of an NRF can help. One flag turns on both that and the
// AMF's checks of its callers. [TakeOver] clears the flag, and this package then does
// both halves: outbound.go adds tokens to the AMF's calls, and [Guard] checks callers.
package sbiauth

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/oauth"
	loggerutil "github.com/free5gc/util/logger"
	"github.com/free5gc/util/metrics"
	"github.com/gin-gonic/gin"

	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
	"github.com/free5gc/amf/internal/util"
)

// Like the AMF's own state, these are the process's.
var (
	takenOver atomic.Bool
	tokens    = newCache(askNRF, nrfKeyStamp)
)

// TakeOver follows each registration with the NRF. From then on the AMF's services
// must be reached only through [Guard].
func TakeOver() {
	watchCalls()
	if self := amfcontext.GetSelf(); self.OAuth2Required {
		takenOver.Store(true)
		self.OAuth2Required = false
	}
}

// Required reports whether the NRF has OAuth, once it has answered the registration.
func Required() bool { return takenOver.Load() || amfcontext.GetSelf().OAuth2Required }

// Check is the AMF's own check of an Authorization header.
func Check(authorization string, service models.ServiceName) error {
	if !Required() {
		return nil
	}
	return oauth.VerifyOAuth(authorization, string(service), amfcontext.GetSelf().NrfCertPem)
}

// Guard lets a call reach own only with a token for its service.
func Guard(own *gin.Engine) http.Handler {
	refusing := sync.OnceValue(func() http.Handler { return refusingRouter(own.Routes()) })
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := Check(r.Header.Get("Authorization"), serviceAt(r.URL.Path)); err != nil {
			refusing().ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), refusalKey{}, refusal{err})))
		} else {
			own.ServeHTTP(w, r)
		}
	})
}

// refusingRouter has the AMF's paths and nothing behind them, so that a refused call
// is answered, logged and counted as by the AMF.
func refusingRouter(routes gin.RoutesInfo) http.Handler {
	router := loggerutil.NewGinWithLogrus(logger.GinLog)
	router.Use(metrics.InboundMetrics())
	for _, route := range routes {
		router.Handle(route.Method, route.Path, func(c *gin.Context) {
			util.NewRouterAuthorizationCheck(serviceAt(route.Path)).Check(c, c.Request.Context().Value(refusalKey{}).(refusal))
		})
	}
	return router
}

type refusalKey struct{}

// refusal gives the AMF's own code a verdict to answer with.
type refusal struct{ err error }

func (r refusal) AuthorizationCheck(string, models.ServiceName) error { return r.err }

// serviceAt returns the name with which a service's paths begin (TS 29.501 §4.4.1).
func serviceAt(path string) models.ServiceName {
	service, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	return models.ServiceName(service)
}

// CallAMF sends a request of our own with a token for namf-comm. After a 401, which
// says that nothing was done, it tries once more with a new token.
func CallAMF(request *http.Request, send func(*http.Request) (*http.Response, error)) (*http.Response, error) {
	for last := request.GetBody == nil; ; last = true {
		token, err := tokens.get(request.Context(), toAMF)
		if err != nil {
			return nil, err
		}
		request.Header.Set("Authorization", token.header)
		answer, err := send(request)
		if err != nil || answer.StatusCode != http.StatusUnauthorized {
			return answer, err
		}
		if tokens.forget(toAMF, token); last {
			return answer, nil
		}
		_ = answer.Body.Close()
		request = request.Clone(request.Context())
		if request.Body, err = request.GetBody(); err != nil {
			return nil, err
		}
	}
}
