package homeext

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptrace"
	"strings"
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

// udmLosingTransport loses its first connections, before or after it has sent.
type udmLosingTransport struct {
	losses, attempts int
	sends            bool
}

func (l *udmLosingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	trace := httptrace.ContextClientTrace(r.Context())
	trace.GotConn(httptrace.GotConnInfo{})
	if l.sends {
		trace.WroteHeaderField(":method", []string{r.Method})
	}
	body, _ := io.ReadAll(r.Body)
	if l.attempts++; l.attempts <= l.losses {
		return nil, io.ErrUnexpectedEOF
	}
	return &http.Response{Status: string(body), Body: http.NoBody}, nil
}

func TestUDMProxyRepeatsOnlyWhatWasNeverSent(t *testing.T) {
	for name, c := range map[string]struct {
		udmLosingTransport
		wantAttempts int
		wantAnswer   bool
	}{
		"unsent":        {udmLosingTransport{losses: 2}, 3, true},
		"always unsent": {udmLosingTransport{losses: 100}, udmMaxAttempts, false},
		"sent":          {udmLosingTransport{losses: 1, sends: true}, 1, false},
	} {
		request, _ := http.NewRequest(http.MethodPost, "http://udm", strings.NewReader("whole"))
		response, err := udmResender{&c.udmLosingTransport}.RoundTrip(request)
		answered := err == nil && response.Body.Close() == nil && response.Status == "whole"
		if answered != c.wantAnswer || c.attempts != c.wantAttempts {
			t.Errorf("%s: answered %t (%v) after %d attempts", name, answered, err, c.attempts)
		}
	}
}
