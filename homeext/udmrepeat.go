package homeext

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
)

// free5GC's servers close a connection after 1 ms of silence. So a request can
// cross a GOAWAY, and on a busy host a new connection can end before its first.

const udmMaxAttempts = 4

// udmMakeRepeatable lets the transport send again a request that the UDM has
// not processed (RFC 9113 §8.7).
func udmMakeRepeatable(r *http.Request) error {
	body, err := io.ReadAll(io.LimitReader(r.Body, udmMaxBody+1))
	switch {
	case err != nil:
		return fmt.Errorf("reading the request: %w", err)
	case len(body) > udmMaxBody:
		return &udmProblem{http.StatusRequestEntityTooLarge, "INVALID_MSG_FORMAT", fmt.Sprintf("the request is longer than %d bytes", udmMaxBody)}
	}
	r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	return nil
}

// udmResender tries again if a connection ended before any of the request was
// sent, which package http does only for one that has been used.
type udmResender struct{ http.RoundTripper }

func (t udmResender) RoundTrip(r *http.Request) (*http.Response, error) {
	for attempt := 1; ; attempt++ {
		var unsent atomic.Bool
		try := r.WithContext(httptrace.WithClientTrace(r.Context(), &httptrace.ClientTrace{
			GotConn:          func(httptrace.GotConnInfo) { unsent.Store(true) },
			WroteHeaderField: func(string, []string) { unsent.Store(false) },
		}))
		var err error
		if attempt > 1 && r.Body != nil {
			if try.Body, err = r.GetBody(); err != nil {
				return nil, err
			}
		}
		response, err := t.RoundTripper.RoundTrip(try)
		if err == nil || !unsent.Load() || attempt == udmMaxAttempts || r.Body != nil && r.GetBody == nil {
			return response, err
		}
	}
}
