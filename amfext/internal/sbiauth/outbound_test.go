package sbiauth

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/amf/Communication"
	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/nrf/NFDiscovery"

	amfcontext "github.com/free5gc/amf/internal/context"
	amfconsumer "github.com/free5gc/amf/internal/sbi/consumer"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// peer is an NRF, and any other function. It numbers its tokens.
type peer struct {
	root string
	// It refuses the tokens up to number revoked, and with stingy grants none.
	granted, revoked, called atomic.Int64
	stingy                   atomic.Bool
	amf                      *amfconsumer.Consumer
}

// newPeer leaves the AMF as its registration with such an NRF does.
func newPeer(t *testing.T) *peer { return newPeerWith(t, (*httptest.Server).Start) }

func newPeerWith(t *testing.T, start func(*httptest.Server)) *peer {
	p := &peer{amf: must(amfconsumer.NewConsumer(nil))}
	server := httptest.NewUnstartedServer(p)
	server.Config.Protocols = new(http.Protocols)
	server.Config.Protocols.SetUnencryptedHTTP2(true)
	server.Config.Protocols.SetHTTP2(true)
	server.EnableHTTP2 = true
	start(server)
	self := amfcontext.GetSelf()
	p.root, self.NrfUri, self.OAuth2Required = server.URL, server.URL, true
	t.Cleanup(func() {
		server.Close()
		takenOver.Store(false)
		clear(tokens.held)
	})
	return p
}

func (p *peer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if r.URL.Path == "/oauth2/token" {
		if p.stingy.Load() {
			w.WriteHeader(http.StatusBadRequest)
		}
		_, _ = fmt.Fprintf(w, `{"access_token": "%d", "token_type": "Bearer", "expires_in": 1000}`, p.granted.Add(1))
		return
	}
	p.called.Add(1)
	var number int64
	if _, _ = fmt.Sscanf(r.Header.Get("Authorization"), "Bearer %d", &number); number <= p.revoked.Load() {
		w.WriteHeader(http.StatusUnauthorized)
	}
	_, _ = fmt.Fprintf(w, `{"nrfSupportedFeatures": "%s"}`, must(io.ReadAll(r.Body)))
}

// discover is a call of the AMF's own.
func (p *peer) discover() error {
	_, err := p.amf.SendSearchNFInstances(p.root, models.NrfNfManagementNfType_SMF, models.NrfNfManagementNfType_AMF, &NFDiscovery.SearchNFInstancesRequest{})
	return err
}

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestCallsNeitherAskTheNRFNorLeak(t *testing.T) {
	const calls = 600
	p := newPeer(t)
	cost := func() (tokens, bytesPerCall int64) {
		run := func(n int) {
			for range n {
				if err := p.discover(); err != nil {
					t.Fatal(err)
				}
			}
		}
		run(20)
		tokens, bytes := p.granted.Load(), liveBytes()
		run(calls)
		return p.granted.Load() - tokens, (liveBytes() - bytes) / calls
	}
	if tokens, bytes := cost(); tokens < calls || bytes < 200 {
		t.Errorf("the stock AMF asked for %d tokens and kept %d bytes a call, so this package may no longer be needed", tokens, bytes)
	}
	TakeOver()
	if tokens, bytes := cost(); tokens != 0 || bytes > 100 {
		t.Errorf("%d calls asked for %d tokens and kept %d bytes each", calls, tokens, bytes)
	}
}

func TestARefusedTokenIsNotSentAgain(t *testing.T) {
	// free5GC has a client for each scheme.
	for scheme, start := range map[string]func(*httptest.Server){"http": (*httptest.Server).Start, "https": (*httptest.Server).StartTLS} {
		t.Run(scheme, func(t *testing.T) {
			p := newPeerWith(t, start)
			TakeOver()
			p.revoked.Store(1)
			if first, second := p.discover(), p.discover(); first == nil || second != nil {
				t.Errorf("the calls gave %v and %v, want a refusal and then none", first, second)
			}
		})
	}
}

func TestNoCallLeavesWithoutItsToken(t *testing.T) {
	p := newPeer(t)
	TakeOver()
	p.stingy.Store(true)
	if err := p.discover(); err == nil || p.called.Load() != 0 {
		t.Errorf("got %v, and %d calls arrived", err, p.called.Load())
	}
	p.stingy.Store(false)
	if err := p.discover(); err != nil {
		t.Error(err)
	}
}

func sendAsTheAMF(r *http.Request) (*http.Response, error) {
	return openapi.CallAPI(Communication.NewConfiguration(), r)
}

func TestOurOwnCallIsTriedOnceMore(t *testing.T) {
	p := newPeer(t)
	TakeOver()
	for _, c := range []struct {
		revoked int64
		want    int
	}{{1, http.StatusOK}, {100, http.StatusUnauthorized}} {
		p.revoked.Store(c.revoked)
		p.called.Store(0)
		answer, err := CallAMF(must(http.NewRequestWithContext(t.Context(), http.MethodPost, p.root+"/namf-comm/v1/x", strings.NewReader("whole"))), sendAsTheAMF)
		if err != nil {
			t.Fatal(err)
		}
		body := string(must(io.ReadAll(answer.Body)))
		if _ = answer.Body.Close(); answer.StatusCode != c.want || p.called.Load() != 2 || !strings.Contains(body, "whole") {
			t.Errorf("got %d and %s after %d tries, want %d after 2", answer.StatusCode, body, p.called.Load(), c.want)
		}
	}
}

// A call that is passed on for another function must not gain the AMF's rights.
func TestOtherCallsGetNoToken(t *testing.T) {
	p := newPeer(t)
	TakeOver()
	answer, err := sendAsTheAMF(must(http.NewRequestWithContext(t.Context(), http.MethodPost, p.root+"/namf-comm/v1/x", http.NoBody)))
	if err != nil {
		t.Fatal(err)
	}
	if _ = answer.Body.Close(); answer.StatusCode != http.StatusUnauthorized || p.granted.Load() != 0 {
		t.Errorf("got %d, with %d tokens", answer.StatusCode, p.granted.Load())
	}
}
