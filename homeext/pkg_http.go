package homeext

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"mime"
	"net"
	"net/http"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/sirupsen/logrus"
	"golang.org/x/net/netutil"

	"github.com/free5gc/amf/cellproof/internal/pkgapi"
)

const (
	pkgMaxConnections = 1024
	pkgMaxStreams     = 16
	pkgTimeout        = 5 * time.Second
)

// pkgRefusal becomes problem details (TS 29.571 §5.2.4.1).
type pkgRefusal struct {
	status        int
	cause, detail string
}

// Serve answers on listener until ctx ends, then lets running requests finish.
// Without tlsConfig it speaks HTTP/2 in the clear, and only on loopback.
func (p *PKG) Serve(ctx context.Context, listener net.Listener, tlsConfig *tls.Config) error {
	if host, _, _ := net.SplitHostPort(listener.Addr().String()); tlsConfig == nil && !pkgapi.IsLoopback(host) {
		return errors.Join(fmt.Errorf("the PKG needs TLS on %s, which is not loopback", listener.Addr()), listener.Close())
	}
	errorLog := p.config.Log.WriterLevel(logrus.WarnLevel)
	defer errorLog.Close() //nolint:errcheck // a pipe
	server := &http.Server{
		Handler:        p,
		TLSConfig:      tlsConfig.Clone(),
		Protocols:      new(http.Protocols),
		HTTP2:          &http.HTTP2Config{MaxConcurrentStreams: pkgMaxStreams, MaxReadFrameSize: 16 << 10, MaxReceiveBufferPerConnection: 64 << 10},
		ReadTimeout:    pkgTimeout,
		WriteTimeout:   pkgTimeout,
		IdleTimeout:    pkgTimeout,
		MaxHeaderBytes: pkgapi.MaxRequestSize,
		ErrorLog:       log.New(errorLog, "", 0),
	}
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetHTTP2(true)
	server.Protocols.SetUnencryptedHTTP2(true)

	ended := make(chan error, 1)
	go func() {
		if limited := netutil.LimitListener(listener, pkgMaxConnections); tlsConfig != nil {
			ended <- server.ServeTLS(limited, "", "")
		} else {
			ended <- server.Serve(limited)
		}
	}()
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), pkgTimeout)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // a stalled client is no failure of ours
	}
	<-ended
	return nil
}

// ServeHTTP answers the two resources of docs/pkg.openapi.yaml.
func (p *PKG) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body any
	var refusal *pkgRefusal
	switch {
	case r.URL.Path != pkgapi.ChallengesPath && r.URL.Path != pkgapi.AMFKeysPath:
		refusal = &pkgRefusal{http.StatusNotFound, "RESOURCE_URI_STRUCTURE_NOT_FOUND", "the PKG has no such resource"}
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		refusal = &pkgRefusal{http.StatusMethodNotAllowed, "", "the resource takes POST only"}
	case r.URL.Path == pkgapi.ChallengesPath:
		body = pkgapi.Challenge{Challenge: p.challenges.next(p.config.Now())}
	default:
		body, refusal = p.serveKeyRequest(w, r)
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Type", "application/json")
	if refusal != nil {
		w.Header().Set("Content-Type", "application/problem+json")
		w.WriteHeader(refusal.status)
		body = models.ProblemDetails{
			Title: http.StatusText(refusal.status), Status: int32(refusal.status), Cause: refusal.cause, Detail: refusal.detail,
		}
	}
	_ = json.NewEncoder(w).Encode(body) // an AMF that has left asks again
}

func (p *PKG) serveKeyRequest(w http.ResponseWriter, r *http.Request) (_ pkgapi.KeyResponse, refusal *pkgRefusal) {
	event := p.config.Log.WithField("peer", r.RemoteAddr)
	defer func() {
		if refusal != nil {
			event.WithFields(logrus.Fields{"cause": refusal.cause, "detail": refusal.detail}).Warn("AMF key refused")
		}
	}()
	request, refusal := readKeyRequest(w, r)
	if refusal != nil {
		return pkgapi.KeyResponse{}, refusal
	}
	claim, err := request.Claim()
	if err != nil {
		return pkgapi.KeyResponse{}, &pkgRefusal{http.StatusBadRequest, "MANDATORY_IE_INCORRECT", err.Error()}
	}
	event = event.WithFields(logrus.Fields{"plmn": claim.PLMN.String(), "amf": claim.AMF.String()})
	now := p.config.Now()
	if refusal := p.authenticate(now, claim, request.Signature); refusal != nil {
		return pkgapi.KeyResponse{}, refusal
	}
	answer, refusal := p.grant(now, claim)
	if refusal != nil {
		return pkgapi.KeyResponse{}, refusal
	}
	event.WithFields(logrus.Fields{"root": answer.Root.Serial, "expires": answer.Grant.Expiry.Time().Format(time.RFC3339)}).Info("AMF key issued")
	return answer.Response(), nil
}

func readKeyRequest(w http.ResponseWriter, r *http.Request) (request pkgapi.KeyRequest, _ *pkgRefusal) {
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/json" {
		return request, &pkgRefusal{http.StatusUnsupportedMediaType, "UNSUPPORTED_MEDIA_TYPE", "the body must be application/json"}
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, pkgapi.MaxRequestSize))
	if tooLarge := new(http.MaxBytesError); errors.As(err, &tooLarge) {
		return request, &pkgRefusal{http.StatusRequestEntityTooLarge, "PAYLOAD_TOO_LARGE", fmt.Sprintf("the body is over %d bytes", tooLarge.Limit)}
	}
	if err == nil {
		err = json.Unmarshal(body, &request)
	}
	if err != nil {
		return request, &pkgRefusal{http.StatusBadRequest, "INVALID_MSG_FORMAT", fmt.Sprintf("the body is not a key request: %.200q", err)}
	}
	return request, nil
}
