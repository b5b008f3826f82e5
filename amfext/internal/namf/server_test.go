package namf

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	amfcontext "github.com/free5gc/amf/internal/context"
)

// releases counts the one operation that these tests call.
type releases struct {
	Operations
	calls int
}

func (r *releases) ReleaseUEContext(context.Context, string, *ReleaseRequest, Parts) (*struct{}, Parts, error) {
	r.calls++
	return &struct{}{}, nil, nil
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestCallsNeedTheNRFsTokenForNamfComm(t *testing.T) {
	nrf, stranger := must(rsa.GenerateKey(rand.Reader, 2048)), must(rsa.GenerateKey(rand.Reader, 2048))
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, &nrf.PublicKey, nrf))})
	self := amfcontext.GetSelf()
	self.OAuth2Required, self.NrfCertPem = true, filepath.Join(t.TempDir(), "nrf.pem")
	defer func() { self.OAuth2Required = false }()
	if err := os.WriteFile(self.NrfCertPem, certificate, 0o600); err != nil {
		t.Fatal(err)
	}
	token := func(key *rsa.PrivateKey, scope string) string {
		claims := jwt.MapClaims{"scope": scope, "exp": time.Now().Add(time.Hour).Unix()}
		return "Bearer " + must(jwt.NewWithClaims(jwt.SigningMethodRS512, claims).SignedString(key))
	}

	operations := &releases{}
	for authorization, want := range map[string]int{
		"":                           http.StatusUnauthorized,
		token(stranger, "namf-comm"): http.StatusUnauthorized,
		token(nrf, "namf-evts"):      http.StatusUnauthorized,
		token(nrf, "namf-comm"):      http.StatusNoContent,
	} {
		request, answer := httptest.NewRequest(http.MethodPost, contexts+"imsi-1/release", strings.NewReader("{}")), httptest.NewRecorder()
		request.Header.Set("Content-Type", typeJSON)
		request.Header.Set("Authorization", authorization)
		if Handler(operations).ServeHTTP(answer, request); answer.Code != want {
			t.Errorf("%.20q got %d, want %d", authorization, answer.Code, want)
		}
	}
	if operations.calls != 1 {
		t.Errorf("%d calls got through", operations.calls)
	}
}

func FuzzDecode(f *testing.F) {
	request, parts := &CreateRequest{}, Parts{}
	request.SourceToTargetData = parts.Add("", []byte{1, 2})
	body, contentType, _ := encode(request, parts)
	f.Add(body, contentType)
	f.Add([]byte(`{"cellproof":{"id":"x"}}`), typeJSON)
	f.Fuzz(func(t *testing.T, body []byte, contentType string) {
		var first, second CreateRequest
		parts, err := decode(bytes.NewReader(body), contentType, &first)
		if err != nil {
			return
		}
		kept := Parts{}
		first.SourceToTargetData = kept.Add("", parts.Get(first.SourceToTargetData))
		if body, contentType, err = encode(&first, kept); err != nil {
			t.Fatal(err)
		}
		again, err := decode(bytes.NewReader(body), contentType, &second)
		if err == nil && !bytes.Equal(again.Get(second.SourceToTargetData), kept.Get(first.SourceToTargetData)) {
			t.Fatal("the part did not survive")
		}
	})
}
