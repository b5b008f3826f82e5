package core

import (
	"cmp"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/golang-jwt/jwt/v5"
)

// As in free5GC's NRF.
const (
	tokenPath     = "/oauth2/token"
	tokenLifetime = 1000 * time.Second
	nrfKeyBits    = 2048
)

// OAuth describes the NRF's access tokens (TS 33.501 §13.4.1).
type OAuth struct {
	// KeyFile gets the NRF's public key, for the nrfCertPem of AMFs.
	KeyFile string
	// Lifetime is in whole seconds. By default it is free5GC's.
	Lifetime time.Duration
}

type claims struct {
	Scope string `json:"scope"`
	jwt.RegisteredClaims
}

// authority signs access tokens, and checks them for all of the core's functions.
type authority struct {
	OAuth

	mu  sync.Mutex
	key *rsa.PrivateKey
	// signed has the tokens of the second signedAt. RS512 would give the same bytes
	// again, at a millisecond of the CPU that the lab shares with its AMF.
	signed   map[grant]string
	signedAt int64
}

type grant struct{ subject, scope string }

func newAuthority(config OAuth) (*authority, error) {
	config.Lifetime = cmp.Or(config.Lifetime, tokenLifetime)
	a := &authority{OAuth: config}
	return a, a.changeKey()
}

// ChangeNRFKey has a core with OAuth refuse every token that it has issued so far.
func (c *Core) ChangeNRFKey() error {
	if c.tokens == nil {
		return errors.New("this core has no OAuth")
	}
	return c.tokens.changeKey()
}

func (a *authority) changeKey() error {
	key, err := rsa.GenerateKey(rand.Reader, nrfKeyBits)
	if err != nil {
		return err
	}
	public, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	if err != nil {
		return err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if err := os.WriteFile(a.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public}), 0o600); err != nil {
		return fmt.Errorf("writing the NRF's public key: %w", err)
	}
	a.key, a.signedAt = key, 0
	return nil
}

func (a *authority) sign(g grant) (token string, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	if now.Unix() != a.signedAt {
		a.signed, a.signedAt = map[grant]string{}, now.Unix()
	}
	if token = a.signed[g]; token == "" {
		token, err = jwt.NewWithClaims(jwt.SigningMethodRS512, claims{g.scope, jwt.RegisteredClaims{
			Subject: g.subject, IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(a.Lifetime)),
		}}).SignedString(a.key)
		a.signed[g] = token
	}
	return token, err
}

func (a *authority) publicKey(*jwt.Token) (any, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return &a.key.PublicKey, nil
}

// serviceOf returns the name with which the paths of a service begin.
func serviceOf(r *http.Request) string {
	service, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	return service
}

// guard leaves open what a function needs to get its first token, and the lab's own paths.
func (a *authority) guard(routes router) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		registers := r.Method == http.MethodPut && strings.HasPrefix(r.URL.Path, nfInstancePrefix)
		if service := serviceOf(r); !registers && r.URL.Path != tokenPath && service != "lab" {
			if err := a.check(r.Header.Get("Authorization"), service); err != nil {
				routes.refuse(w, service, refuse(http.StatusUnauthorized, "UNAUTHORIZED", "the access token: %v", err))
				return
			}
		}
		routes.mux.ServeHTTP(w, r)
	})
}

func (a *authority) check(authorization, service string) error {
	var c claims
	_, err := jwt.ParseWithClaims(strings.TrimPrefix(authorization, "Bearer "), &c, a.publicKey,
		jwt.WithValidMethods([]string{jwt.SigningMethodRS512.Alg()}), jwt.WithExpirationRequired())
	if err == nil && !slices.Contains(strings.Fields(c.Scope), service) {
		err = fmt.Errorf("it is for %q", c.Scope)
	}
	return err
}

// withToken authorises the calls that the core's own functions make.
type withToken struct {
	tokens *authority
	next   http.RoundTripper
}

func (t *withToken) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Header.Get("Authorization") != "" {
		return t.next.RoundTrip(r)
	}
	token, err := t.tokens.sign(grant{"core", serviceOf(r)})
	if err != nil {
		return nil, err
	}
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+token)
	return t.next.RoundTrip(r)
}

// grantToken is Nnrf_AccessToken_Get (TS 29.510 §5.4.2.2), with the checks of free5GC's NRF.
func (n *nrf) grantToken(r *http.Request) (response, error) {
	deny := func(reason string) (response, error) {
		return response{status: http.StatusBadRequest, body: models.AccessTokenErr{Error: reason}}, nil
	}
	kind := func(field string) models.NrfNfManagementNfType {
		return models.NrfNfManagementNfType(r.PostFormValue(field))
	}
	g := grant{r.PostFormValue("nfInstanceId"), r.PostFormValue("scope")}
	switch {
	case r.PostFormValue("grant_type") != "client_credentials":
		return deny("unsupported_grant_type")
	case !slices.ContainsFunc(n.find(kind("nfType")), func(p *profile) bool { return p.NfInstanceId == g.subject }):
		return deny("invalid_client")
	}
	for service := range strings.SplitSeq(g.scope, " ") {
		if !n.offers(kind("targetNfType"), models.ServiceName(service)) {
			return deny("invalid_scope")
		}
	}
	token, err := n.tokens.sign(g)
	return okay(models.NrfAccessTokenAccessTokenRsp{
		AccessToken: token, TokenType: "Bearer", ExpiresIn: int32(n.tokens.Lifetime.Seconds()), Scope: g.scope,
	}), err
}

func (n *nrf) offers(kind models.NrfNfManagementNfType, service models.ServiceName) bool {
	if kind == models.NrfNfManagementNfType_NRF {
		return service == models.ServiceName_NNRF_NFM || service == models.ServiceName_NNRF_DISC
	}
	return slices.ContainsFunc(n.find(kind), func(p *profile) bool {
		return slices.ContainsFunc(p.NfServices, func(s models.NrfNfDiscoveryNfService) bool { return s.ServiceName == service })
	})
}
