package keysource

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/tlsca"
)

func TestBothEndsNeedTheRightCertificate(t *testing.T) {
	ours, _, err := tlsca.New("ours", time.Now())
	must(0, err)
	theirs, _, err := tlsca.New("theirs", time.Now())
	must(0, err)
	showing := func(bundle []byte, err error) *tls.Config {
		ca, own := filepath.Join(t.TempDir(), "ca"), filepath.Join(t.TempDir(), "own")
		must(0, os.WriteFile(ca, ours.Certificate(), 0o600))
		must(0, os.WriteFile(own, must(bundle, err), 0o600))
		return must(settings.TLS{CA: ca, Cert: own, Key: own}.Config())
	}
	loopback := []string{"127.0.0.1"}
	pkg, amf := showing(ours.Server("PKG", loopback)), showing(ours.Client("AMF"))
	anonymous, lax := amf.Clone(), pkg.Clone()
	anonymous.Certificates, lax.ClientAuth = nil, tls.NoClientCert
	for name, c := range map[string]struct {
		server, client *tls.Config
		works          bool
	}{
		"both ours":                  {pkg, amf, true},
		"no client certificate":      {pkg, anonymous, false},
		"none, and none is demanded": {lax, anonymous, true},
		"foreign client":             {pkg, showing(theirs.Client("AMF")), false},
		"foreign server":             {showing(theirs.Server("PKG", loopback)), amf, false},
		"an AMF as the server":       {amf, amf, false},
	} {
		b := newBench(t)
		url, stop := b.replica(0, c.server)
		s := b.source(c.client, url)
		if s.refresh(t.Context()); (s.Key() != nil) != c.works {
			t.Errorf("%s: %s", name, b.logged())
		}
		stop()
	}
}

func TestURLsThatWouldBeUnsafeAreRefused(t *testing.T) {
	credential := newBench(t).network.AMFs[0]
	for urls, want := range map[string]string{
		"":                         "no PKG URL",
		"127.0.0.1:8807":           "not of the form",
		"http://me:pw@[::1]":       "not of the form",
		"http://[::1] http://pkg.": "must use https",
		"https://localhost":        "needs tls",
	} {
		if _, err := New(Config{URLs: strings.Fields(urls), Credential: credential}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", urls, err, want)
		}
	}
}

func TestBadAnswersGiveNoKey(t *testing.T) {
	b := newBench(t)
	pkg := b.pkg(0)
	altered := func(change func(*pkgapi.KeyResponse)) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			real, response := httptest.NewRecorder(), new(pkgapi.KeyResponse)
			pkg.ServeHTTP(real, r)
			must(0, json.Unmarshal(real.Body.Bytes(), response))
			change(response)
			must(0, json.NewEncoder(w).Encode(response))
		}
	}
	for want, answer := range map[string]http.HandlerFunc{
		"New AMF key":              altered(func(*pkgapi.KeyResponse) {}),
		"does not match its chain": altered(func(r *pkgapi.KeyResponse) { r.Grant[40] ^= 1 }),
		"root is of 308-93":        altered(func(r *pkgapi.KeyResponse) { r.Root[0]++ }),
		"endorsement: malformed":   altered(func(r *pkgapi.KeyResponse) { r.Endorsements = [][]byte{{1}} }),
		"status 307":               func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/", http.StatusTemporaryRedirect) },
		"not JSON of up to": func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, strings.Repeat(" ", pkgapi.MaxResponseSize))
			pkg.ServeHTTP(w, r)
		},
	} {
		mux := http.NewServeMux()
		mux.Handle(pkgapi.ChallengesPath, pkg)
		mux.Handle(pkgapi.AMFKeysPath, answer)
		server := httptest.NewUnstartedServer(mux)
		server.Config.Protocols = new(http.Protocols)
		server.Config.Protocols.SetUnencryptedHTTP2(true)
		server.Start()
		s := b.source(nil, server.URL)
		s.refresh(t.Context())
		if log := b.logged(); !strings.Contains(log, want) || (s.Key() != nil) != (want == "New AMF key") {
			t.Errorf("want %s, logged %s", want, log)
		}
		server.Close()
	}
}

func TestRefusalIsLoggedWithItsCause(t *testing.T) {
	b := newBench(t)
	url, _ := b.replica(0, nil)
	me := &b.network.AMFs[0]
	*me = must(keyfile.NewAMFCredential(rand.Reader, me.PLMN, me.ID))
	b.source(nil, url).refresh(t.Context())
	if log := b.logged(); !strings.Contains(log, pkgapi.CauseBadSignature) || !strings.Contains(log, "no key yet") {
		t.Errorf("logged %s", log)
	}
}
