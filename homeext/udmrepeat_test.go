package homeext

import (
	"bytes"
	"io"
	"net/http"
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
