package doctor

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/free5gc/openapi/oauth"

	"github.com/free5gc/amf/cellproof/amfext/internal/keysource"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/resend"
	"github.com/free5gc/amf/pkg/factory"
)

const (
	peerTimeout = 5 * time.Second
	// maxSkew is about the least that a Date header, in whole seconds, can show.
	maxSkew = 2 * time.Second
)

// answer is what a peer said to a GET, and how far its clock is ahead at least.
type answer struct {
	status int
	skew   time.Duration
}

func get(ctx context.Context, target string, tlsConfig *tls.Config) (answer, error) {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return answer{}, err
	}
	transport := &http.Transport{TLSClientConfig: tlsConfig.Clone(), Protocols: new(http.Protocols)}
	transport.Protocols.SetHTTP2(true)
	transport.Protocols.SetUnencryptedHTTP2(true)
	defer transport.CloseIdleConnections()
	sent := time.Now()
	response, err := resend.Unsent(transport).RoundTrip(request)
	if err != nil {
		return answer{}, err
	}
	a := answer{status: response.StatusCode}
	if date, err := http.ParseTime(response.Header.Get("Date")); err == nil {
		a.skew = max(time.Until(date), 0) + min(date.Add(time.Second).Sub(sent), 0)
	}
	return a, response.Body.Close()
}

func (f *findings) checkSkew(peer string, skew time.Duration) {
	if skew.Abs() > maxSkew {
		f.fail("clock", fmt.Errorf("it differs from the %s's by %v", peer, skew.Abs().Round(time.Second)), mendClock)
	}
}

func (f *findings) checkNRF(ctx context.Context, config *factory.Config) {
	root := config.GetNrfUri()
	// free5GC's own client does not verify the NRF's certificate, and this one sends no secret.
	a, err := get(ctx, root+"/nnrf-disc/v1/nf-instances?requester-nf-type=AMF&target-nf-type=AUSF", &tls.Config{InsecureSkipVerify: true})
	switch {
	case err != nil:
		f.fail("nrf", fmt.Errorf("%s: %w", root, err), "start the NRF, or correct the scheme, address and port of nrfUri")
		return
	case a.status == http.StatusOK:
		f.ok("nrf", "%s answers, without OAuth", root)
	case a.status != http.StatusUnauthorized:
		f.fail("nrf", fmt.Errorf("%s answers a discovery with status %d", root, a.status), "check that nrfUri names the NRF, and read the NRF's log")
	default:
		if _, err := oauth.ParsePublicKeyFromPEM(config.Configuration.NrfCertPem); err != nil {
			f.fail("nrf", fmt.Errorf("%s uses OAuth, and nrfCertPem is of no use: %w", root, err), "set it to the NRF's certificate; "+mendPaths)
		} else {
			f.ok("nrf", "%s answers, with OAuth", root)
		}
	}
	f.checkSkew("NRF", a.skew)
}

// checkPKG has each replica issue a key, which tries all that the AMF will need.
func (f *findings) checkPKG(ctx context.Context, urls []string, credential keyfile.AMFCredential, tlsConfig *tls.Config) {
	source, err := keysource.New(keysource.Config{URLs: urls, Credential: credential, TLS: tlsConfig})
	if err != nil {
		f.fail("pkg", err, "correct keys.pkg")
		return
	}
	for replica, root := range urls {
		if a, err := get(ctx, root, tlsConfig); err == nil {
			f.checkSkew("PKG", a.skew)
		}
		issuer, err := source.Try(ctx, replica)
		if err != nil {
			f.fail("pkg", fmt.Errorf("%s: %w", root, err), mendPKG(err))
			continue
		}
		f.ok("pkg", "%s issues keys to this AMF", root)
		f.checkEnd("root", "the PKG's root", issuer.Root.Expiry.Time(), "run `cellproof keys rotate` at the PKG, if you have not")
	}
}

func mendPKG(err error) string {
	if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "dial" {
		return "start `cellproof pkg`, or correct keys.pkg"
	}
	if _, ok := errors.AsType[*url.Error](err); ok {
		return "take keys.tls from the PKG's own keys, and see that its certificate names this host (`cellproof keys pkg-cert`)"
	}
	return "see that the PKG's enrolment.yaml has this AMF, not revoked and with this credential, and read the PKG's log"
}
