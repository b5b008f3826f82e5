package homeext

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/resend"
)

const (
	// udmMaxBody bounds every body that the proxy holds in memory.
	udmMaxBody = 64 << 10
	// udmMaxRequests bounds how many it holds at once.
	udmMaxRequests = 1024
	// udmTimeout ends before the 10 s for which free5GC's AUSF waits.
	udmTimeout = 8 * time.Second
)

var (
	udmIMSI = regexp.MustCompile(`^imsi-[0-9]{5,15}$`)

	udmVectorPath = regexp.MustCompile(`^/nudm-ueau/v1/([^/]+)/security-information/generate-auth-data$`)
	// udmPassedPath is all that is known to hold no vector.
	udmPassedPath = regexp.MustCompile(strings.Join([]string{
		`^/nudm-ueau/v1/[^/]+/auth-events(/[^/]+)?$`,
		`^/nudm-(sdm|uecm|ee|pp|mt|niddau|ssau|rsds|ueid)/`, // the other services (TS 29.503 §5.1)
		`^/[^/]+/sdm-subscriptions$`,                        // where free5GC's UDM takes notices from the UDR
	}, "|"))
)

// UDMProxyConfig describes a [UDMProxy].
type UDMProxyConfig struct {
	UDM, UDR string   // API roots, such as https://udm.example:8000
	Bound    []string // the SUPIs whose vectors are bound
	// OAuth is needed if the UDR asks for access tokens.
	OAuth *UDMProxyOAuth
	// Transport reaches the UDM, the UDR and the NRF over HTTP/2.
	Transport http.RoundTripper
	// Log hears of every refused request. It may be nil.
	Log *slog.Logger
}

// UDMProxy stands in front of an unmodified UDM. It binds the 5G-AKA vectors of
// listed subscribers to the serving network (see package snaka), and passes on
// other subscribers' as they are. It keeps no state between requests but an
// access token, so replicas need share nothing.
//
// The UDM still authorises the caller, reveals the SUPI, draws RAND and keeps
// the sequence number. If binding then fails, the caller gets an error and
// never the UDM's vector.
type UDMProxy struct {
	udm, udr  *url.URL
	transport http.RoundTripper
	tokens    *udmTokenSource // nil without OAuth
	pass      *httputil.ReverseProxy
	log       *slog.Logger
	bound     atomic.Pointer[map[string]bool]
	requests  atomic.Int32
}

// NewUDMProxy checks config and returns the proxy, an [http.Handler].
func NewUDMProxy(config UDMProxyConfig) (*UDMProxy, error) {
	if config.Transport == nil {
		return nil, errors.New("the UDM proxy needs a transport")
	}
	config.Transport = resend.Unsent(config.Transport)
	p := &UDMProxy{transport: config.Transport, log: config.Log}
	if p.log == nil {
		p.log = slog.New(slog.DiscardHandler)
	}
	var err error
	if p.udm, err = udmParseRoot("UDM", config.UDM); err != nil {
		return nil, err
	}
	if p.udr, err = udmParseRoot("UDR", config.UDR); err != nil {
		return nil, err
	}
	if config.OAuth != nil {
		if p.tokens, err = newUDMTokenSource(*config.OAuth, config.Transport); err != nil {
			return nil, err
		}
	}
	if err := p.SetBound(config.Bound); err != nil {
		return nil, err
	}
	p.pass = &httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.SetURL(p.udm) },
		Transport: config.Transport,
		ErrorLog:  slog.NewLogLogger(p.log.Handler(), slog.LevelWarn),
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			p.refuse(w, fmt.Errorf("calling the UDM: %w", err))
		},
	}
	return p, nil
}

func udmParseRoot(function, root string) (*url.URL, error) {
	u, err := url.Parse(root)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || u.RawQuery != "" {
		return nil, fmt.Errorf("the %s's address is not of the form http://HOST:PORT or https://HOST:PORT", function)
	}
	u.Path = path.Join("/", u.Path)
	return u, nil
}

// SetBound replaces the list of bound subscribers, also while the proxy
// serves. After an error the old list still holds.
func (p *UDMProxy) SetBound(supis []string) error {
	if err := CheckBound(supis); err != nil {
		return err
	}
	bound := make(map[string]bool, len(supis))
	for _, supi := range supis {
		bound[supi] = true
	}
	p.bound.Store(&bound)
	return nil
}

// CheckBound names the first entry that a list of bound subscribers cannot have.
func CheckBound(supis []string) error {
	for _, supi := range supis {
		if !udmIMSI.MatchString(supi) {
			return fmt.Errorf("bound subscriber %q is not imsi- and 5 to 15 digits", supi)
		}
	}
	return nil
}

// ServeHTTP passes on only paths that it knows, in their one spelling: a
// router that reads a path differently must not hand out an unbound vector.
func (p *UDMProxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), udmTimeout)
	defer cancel()
	r = r.WithContext(ctx)

	requests := p.requests.Add(1)
	defer p.requests.Add(-1)

	vector := udmVectorPath.FindStringSubmatch(r.URL.Path)
	switch {
	case requests > udmMaxRequests:
		p.refuse(w, &udmProblem{http.StatusServiceUnavailable, "NF_CONGESTION", "too many requests are in progress"})
	case r.URL.Path != path.Clean(r.URL.Path) || strings.Contains(r.URL.Path, "%"):
		p.refuse(w, &udmProblem{http.StatusBadRequest, "INVALID_MSG_FORMAT", "the path is not in its plain form"})
	case vector != nil && r.Method == http.MethodPost:
		answer, err := p.generateAuthData(w, r, vector[1])
		if err != nil {
			p.refuse(w, err)
			return
		}
		answer.write(w)
	case udmPassedPath.MatchString(r.URL.Path):
		r.URL = &url.URL{Path: r.URL.Path, RawQuery: r.URL.RawQuery} // the path that was checked
		if err := udmMakeRepeatable(r); err != nil {
			p.refuse(w, err)
			return
		}
		p.pass.ServeHTTP(w, r)
	default:
		p.refuse(w, &udmProblem{http.StatusNotFound, "RESOURCE_URI_STRUCTURE_NOT_FOUND", "the proxy does not pass on this operation"})
	}
}

// udmProblem is a refusal whose reason the caller may learn (TS 29.500 §5.2.7).
type udmProblem struct {
	status        int
	cause, detail string
}

func (p *udmProblem) Error() string { return p.detail }

func (p *UDMProxy) refuse(w http.ResponseWriter, err error) {
	p.log.Warn("request refused", "error", err)
	problem, ok := errors.AsType[*udmProblem](err)
	if !ok {
		problem = &udmProblem{http.StatusBadGateway, "UPSTREAM_SERVER_ERROR", "the UDM proxy's log has the reason"}
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(problem.status)
	_ = json.NewEncoder(w).Encode(models.ProblemDetails{ // a caller that has gone needs no answer
		Status: int32(problem.status), Cause: problem.cause, Detail: problem.detail,
	})
}
