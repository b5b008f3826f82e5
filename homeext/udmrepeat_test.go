package homeext

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptrace"
	"testing"
)

func TestUDMProxyCanSendAPassedRequestAgain(t *testing.T) {
	const path = "/nudm-sdm/v2/" + udmBoundSUPI + "/sdm-subscriptions"
	h := newUDMHome(t)
	// As the HTTP/2 transport does after GOAWAY.
	h.hosts["udm"] = func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.Copy(io.Discard, r.Body); err != nil || r.GetBody == nil {
			t.Fatalf("the body cannot be read again (%v)", err)
		}
		again, _ := r.GetBody()
		_, _ = io.Copy(w, again)
	}
	body := bytes.Repeat([]byte("x"), udmMaxBody)
	if w := h.do(http.MethodPost, path, body); !bytes.Equal(w.Body.Bytes(), body) {
		t.Errorf("the UDM got %d bytes of %d", w.Body.Len(), len(body))
	}
	if w := h.do(http.MethodPost, path, append(body, 'x')); w.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a body over the limit got status %d", w.Code)
	}
}

// udmLosingTransport loses every other connection before it has sent on it.
type udmLosingTransport struct {
	next  http.RoundTripper
	loses bool
}

func (l *udmLosingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if l.loses = !l.loses; !l.loses {
		return l.next.RoundTrip(r)
	}
	if trace := httptrace.ContextClientTrace(r.Context()); trace != nil && trace.GotConn != nil {
		trace.GotConn(httptrace.GotConnInfo{})
	}
	return nil, io.ErrUnexpectedEOF
}

func TestUDMProxyOutlastsConnectionsThatEndUnused(t *testing.T) {
	h := newUDMHome(t)
	var err error
	h.proxy, err = NewUDMProxy(UDMProxyConfig{
		UDM: "http://udm", UDR: "http://udr", Bound: []string{udmBoundSUPI},
		OAuth: &UDMProxyOAuth{NRF: "http://nrf", InstanceID: udmInstanceID}, Transport: &udmLosingTransport{next: h},
	})
	if err != nil {
		t.Fatal(err)
	}
	if w := h.ask(udmBoundSUPI, nil); w.Code != http.StatusOK {
		t.Errorf("the vector got status %d: %s", w.Code, w.Body)
	}
}
