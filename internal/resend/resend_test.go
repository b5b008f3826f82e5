package resend

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// watchedConn tells when its user has given it up.
type watchedConn struct {
	net.Conn
	abandon func()
	gone    chan struct{}
}

func (c *watchedConn) Close() error {
	c.abandon()
	return c.Conn.Close()
}

// call posts to an echoing server, whose first connections end just as a request is
// about to use them. It returns the answer, and how many requests the server has had.
func call(t *testing.T, wrap func(http.RoundTripper) http.RoundTripper, losses int, path string) (string, int32, error) {
	var requests atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1); r.URL.Path == "/abort" {
			panic(http.ErrAbortHandler)
		}
		_, _ = io.Copy(w, r.Body)
	}))
	server.Config.Protocols = new(http.Protocols)
	server.Config.Protocols.SetUnencryptedHTTP2(true)
	server.Start()
	defer server.Close()

	client := &http.Transport{Protocols: server.Config.Protocols, DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		watched := &watchedConn{Conn: conn, gone: make(chan struct{})}
		watched.abandon = sync.OnceFunc(func() { close(watched.gone) })
		return watched, err
	}}
	defer client.CloseIdleConnections()
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		if conn, ok := got.Conn.(*watchedConn); ok && losses > 0 {
			losses--
			_ = conn.Conn.Close()
			<-conn.gone
		}
	}})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, server.URL+path, strings.NewReader("whole"))
	if err != nil {
		t.Fatal(err)
	}
	response, err := wrap(client).RoundTrip(request)
	if err != nil {
		return "", requests.Load(), err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	return string(body), requests.Load(), err
}

func TestOnlyWhatWasNeverSentIsRepeated(t *testing.T) {
	plain := func(next http.RoundTripper) http.RoundTripper { return next }
	for name, c := range map[string]struct {
		wrap     func(http.RoundTripper) http.RoundTripper
		losses   int
		path     string
		answer   string
		requests int32
	}{
		"package http alone": {plain, 1, "/", "", 0},
		"unsent":             {Unsent, maxAttempts - 1, "/", "whole", 1},
		"always unsent":      {Unsent, maxAttempts, "/", "", 0},
		"sent":               {Unsent, 0, "/abort", "", 1},
	} {
		answer, requests, err := call(t, c.wrap, c.losses, c.path)
		if answer != c.answer || requests != c.requests || (err == nil) != (c.answer != "") {
			t.Errorf("%s: got %q (%v), and the server had %d requests", name, answer, err, requests)
		}
	}
}
