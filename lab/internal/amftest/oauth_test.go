package amftest

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

var nrfKey = sync.OnceValue(func() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) })

func accessToken(scope string) string {
	claims := jwt.MapClaims{"scope": scope, "exp": time.Now().Add(time.Hour).Unix()}
	return must(jwt.NewWithClaims(jwt.SigningMethodRS512, claims).SignedString(nrfKey()))
}

// withOAuth plans a core whose NRF has the AMFs ask for tokens, as free5GC's does.
func withOAuth(t *testing.T) deploy.Plan {
	file, token := filepath.Join(t.TempDir(), "nrf.pem"), accessToken("namf-comm namf-callback")
	if err := os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(&nrfKey().PublicKey))}), 0o600); err != nil {
		t.Fatal(err)
	}
	nrf := func(functions http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/oauth2/token" {
				w.Header().Set("Content-Type", "application/json")
				_ = json.NewEncoder(w).Encode(map[string]any{"access_token": token, "token_type": "Bearer", "expires_in": 1000})
				return
			}
			if r.Method == http.MethodPut && strings.HasPrefix(r.URL.Path, "/nnrf-nfm/") {
				// The NRF answers with the profile, in which the AMF looks for this.
				r.Body = io.NopCloser(bytes.NewReader(bytes.Replace(must(io.ReadAll(r.Body)), []byte("{"), []byte(`{"customInfo":{"oauth2":true},`), 1)))
			}
			functions.ServeHTTP(w, r)
		})
	}
	return deploy.Plan{
		EditCore: func(c *core.Config) { c.Intercept, c.AccessToken = nrf, token },
		EditAMF: func(amfcfg []byte) []byte {
			return bytes.Replace(amfcfg, []byte("  nrfUri:"), fmt.Appendf(nil, "  nrfCertPem: %q\n  nrfUri:", file), 1)
		},
	}
}

func TestWithOAuthACallIsPassedOnForItsOwnToken(t *testing.T) {
	plan := withOAuth(t)
	plan.AMFs = 2
	j := travel(t, start(t, plan))
	j.handOver(1)
	j.isPaged()
	if status := j.deregistered(0, "SUBSCRIPTION_WITHDRAWN"); status != http.StatusUnauthorized {
		t.Errorf("a call without a token got %d", status)
	}
	j.isPaged()
	j.keptItsContext()
}
