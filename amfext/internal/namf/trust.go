package namf

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/free5gc/amf/cellproof/amfext/internal/sbiauth"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

var errNoProof = errors.New("it proves no credential")

// Trust decides which other AMFs this one believes where the NRF has no OAuth.
//
// The proof is mutual TLS 1.3, which also makes each call fresh, secret and bound
// to both ends. An AMF's certificate only carries its ID and its credential's
// public key: the enrolment list, and no authority, says whether they belong together.
type Trust struct {
	// self is nil in an AMF that has no credential, or no list.
	self          atomic.Pointer[member]
	admitUnproved atomic.Bool
	report        Reporter

	// mu guards transport, whose connections were all checked against list.
	mu        sync.Mutex
	transport *http.Transport
	list      *keyfile.Enrolment
}

// member is this AMF as one of an enrolment list.
type member struct {
	certificate tls.Certificate
	enrolment   *keyfile.WatchedEnrolment
}

// Reporter hears of each AMF that was admitted without a proof, or refused.
type Reporter func(refused bool, detail string)

// NewTrust believes nobody yet.
func NewTrust(report Reporter) *Trust { return &Trust{report: report} }

// Prove has this AMF prove credential, and believe those in enrolment. It may
// be called again, for other files.
func (t *Trust) Prove(credential keyfile.AMFCredential, enrolment *keyfile.WatchedEnrolment) error {
	template := &x509.Certificate{Subject: pkix.Name{CommonName: hex.EncodeToString(slices.Concat(credential.PLMN[:], credential.ID[:]))}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, credential.Public(), credential.Key)
	if err != nil {
		return fmt.Errorf("making a certificate of the %v: %w", credential, err)
	}
	t.self.Store(&member{tls.Certificate{Certificate: [][]byte{der}, PrivateKey: credential.Key}, enrolment})
	return nil
}

// AdmitUnproved is the setting interAmf.admitUnprovedAmfs. It may change at any time.
func (t *Trust) AdmitUnproved(admit bool) {
	t.admitUnproved.Store(admit)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.list = nil
}

func (t *Trust) proves() bool { return t.self.Load() != nil }

// usesOAuth is known once the NRF has answered this AMF's registration.
func usesOAuth() bool { return sbiauth.Required() }

// BelievesStrangers reports that a caller needs no credential: it has a token, or
// the settings admit it.
func (t *Trust) BelievesStrangers() bool { return usesOAuth() || t.admitUnproved.Load() }

// refusesUnasked reports that p's profile alone is enough to refuse it.
func (t *Trust) refusesUnasked(p Peer) bool {
	return !p.features.has(featureProof) && !t.BelievesStrangers()
}

// believesAnyone reports whether some call could ever be admitted.
func (t *Trust) believesAnyone() bool { return t.proves() || t.BelievesStrangers() }

// judge decides on the AMF at address, which has shown that it holds the key of
// the first certificate, if there is one.
func (t *Trust) judge(address string, certificates []*x509.Certificate) error {
	err := t.check(certificates)
	if err == nil {
		return nil
	}
	refused := !t.admitUnproved.Load() || errors.Is(err, keyfile.ErrRevoked)
	err = fmt.Errorf("the AMF at %s: %w", address, err)
	if t.report(refused, err.Error()); refused {
		return err
	}
	return nil
}

func (t *Trust) check(certificates []*x509.Certificate) error {
	if len(certificates) == 0 || !t.proves() {
		return errNoProof
	}
	name, err := hex.DecodeString(certificates[0].Subject.CommonName)
	if err != nil || len(name) != len(ident.PLMN{})+len(ident.AMF{}) {
		return errNoProof
	}
	plmn, id := ident.PLMN(name), ident.AMF(name[len(ident.PLMN{}):])
	key, err := t.self.Load().enrolment.AMF(plmn, id)
	if err == nil && !key.Equal(certificates[0].PublicKey) {
		err = errors.New("its credential is not the enrolled one")
	}
	if err != nil {
		return fmt.Errorf("%s/%s: %w", plmn, id, err)
	}
	return nil
}

// tlsConfig serves both ends. TLS checks that the other holds the key that it shows.
func (t *Trust) tlsConfig() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, NextProtos: []string{"h2"}, ServerName: provingName, SessionTicketsDisabled: true,
		Certificates: []tls.Certificate{t.self.Load().certificate}, ClientAuth: tls.RequireAnyClientCert,
		InsecureSkipVerify: true, // judge takes the place of an authority
	}
}

// guard judges every call, as a credential may be revoked while its connection lasts.
func (t *Trust) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !usesOAuth() {
			if err := t.judge(r.RemoteAddr, callerOf(r)); err != nil {
				w.Header().Set("Connection", "close")
				refuse(w, Refuse(http.StatusUnauthorized, "UNAUTHORIZED", err.Error()))
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

// send makes a call to p without OAuth. Nothing of it leaves before p is judged.
func (t *Trust) send(p Peer, request *http.Request) (*http.Response, error) {
	if !t.proves() || !p.features.has(featureProof) {
		if err := t.judge(request.URL.Host, nil); err != nil {
			return nil, err
		}
		return sendAsTheAMF(request)
	}
	request.URL.Scheme = "https"
	return t.currentTransport().RoundTrip(request)
}

// currentTransport starts afresh when the list changes, so that no connection
// outlives a revocation.
func (t *Trust) currentTransport() *http.Transport {
	list := t.self.Load().enrolment.Current()
	t.mu.Lock()
	defer t.mu.Unlock()
	if list == t.list {
		return t.transport
	}
	if t.transport != nil {
		t.transport.CloseIdleConnections()
	}
	t.list, t.transport = list, &http.Transport{
		DialTLSContext: t.dial, Protocols: new(http.Protocols), IdleConnTimeout: idleLimit / 2,
		HTTP2: &http.HTTP2Config{SendPingTimeout: callLimit, PingTimeout: callLimit},
	}
	t.transport.Protocols.SetHTTP2(true)
	return t.transport
}

func (t *Trust) dial(ctx context.Context, network, address string) (net.Conn, error) {
	config := t.tlsConfig()
	config.VerifyConnection = func(state tls.ConnectionState) error { return t.judge(address, state.PeerCertificates) }
	return (&tls.Dialer{NetDialer: &net.Dialer{Timeout: callLimit}, Config: config}).DialContext(ctx, network, address)
}
