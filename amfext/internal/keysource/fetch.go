package keysource

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

// The time that one replica gets for both exchanges.
const (
	minTimeout = 500 * time.Millisecond
	maxTimeout = 5 * time.Second
)

// apiRoots insists on TLS, because it alone tells the AMF whose root it got.
func apiRoots(urls []string, haveTLS bool) (roots []string, err error) {
	for _, text := range urls {
		switch u, err := url.Parse(text); {
		case err != nil || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" || u.Scheme != "https" && u.Scheme != "http":
			return nil, fmt.Errorf("PKG URL %d is not of the form https://host:port", len(roots)+1)
		case u.Scheme == "http" && !pkgapi.IsLoopback(u.Hostname()):
			return nil, fmt.Errorf("PKG URL %q must use https, because it is not on loopback", text)
		case u.Scheme == "https" && !haveTLS:
			return nil, fmt.Errorf("PKG URL %q needs tls with ca, cert and key", text)
		}
		roots = append(roots, strings.TrimRight(text, "/"))
	}
	if len(roots) == 0 {
		return nil, errors.New("no PKG URL is given")
	}
	return roots, nil
}

// newClient speaks only HTTP/2 (TS 29.500 §5.2), and only to the URL it is given.
func newClient(tlsConfig *tls.Config) *http.Client {
	transport := &http.Transport{
		TLSClientConfig:        tlsConfig.Clone(),
		TLSHandshakeTimeout:    maxTimeout,
		IdleConnTimeout:        maxTimeout,
		MaxResponseHeaderBytes: pkgapi.MaxResponseSize,
		Protocols:              new(http.Protocols),
	}
	transport.Protocols.SetHTTP2(true)
	transport.Protocols.SetUnencryptedHTTP2(true)
	return &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func (s *Source) fetch(ctx context.Context, apiRoot string, timeout time.Duration) (*hibs.AMFKey, []hibs.Endorsement, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var c pkgapi.Challenge
	if err := s.post(ctx, apiRoot+pkgapi.ChallengesPath, nil, &c); err != nil {
		return nil, nil, err
	}
	if len(c.Challenge) != pkgapi.ChallengeSize {
		return nil, nil, fmt.Errorf("the challenge has %d bytes, not %d", len(c.Challenge), pkgapi.ChallengeSize)
	}
	request, err := hibs.NewRequest(s.config.Random)
	if err != nil {
		return nil, nil, err
	}
	me := s.config.Credential
	claim := pkgapi.Claim{PLMN: me.PLMN, AMF: me.ID, Challenge: [pkgapi.ChallengeSize]byte(c.Challenge), Share: request.Share()}
	body, err := json.Marshal(claim.Sign(me.Key))
	if err != nil {
		return nil, nil, err
	}
	var response pkgapi.KeyResponse
	if err := s.post(ctx, apiRoot+pkgapi.AMFKeysPath, body, &response); err != nil {
		return nil, nil, err
	}
	answer, err := response.Answer()
	if err != nil {
		return nil, nil, err
	}
	if answer.Root.PLMN != me.PLMN {
		return nil, nil, fmt.Errorf("the PKG's root is of %s, not %s", answer.Root.PLMN, me.PLMN)
	}
	key, err := request.AcceptAMFKey(s.config.Now(), answer.Root, me.ID, answer.Grant)
	if err != nil {
		return nil, nil, fmt.Errorf("the granted key is unusable: %w", err)
	}
	return key, answer.Endorsements, nil
}

func (s *Source) post(ctx context.Context, url string, body []byte, into any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := s.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // only read
	decoder := json.NewDecoder(io.LimitReader(response.Body, pkgapi.MaxResponseSize))
	if response.StatusCode != http.StatusOK {
		var problem models.ProblemDetails
		_ = decoder.Decode(&problem) // without details, the status must do
		return fmt.Errorf("refused with status %d, cause %.40q: %.200q", response.StatusCode, problem.Cause, problem.Detail)
	}
	if err := decoder.Decode(into); err != nil {
		return fmt.Errorf("the answer is not JSON of up to %d bytes: %.200q", pkgapi.MaxResponseSize, err)
	}
	return nil
}
