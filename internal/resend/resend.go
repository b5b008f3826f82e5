// Package resend is for our own clients of free5GC's functions. Those close a connection
// after 1 ms of silence, so on a busy host a new one can end before its first request.
// Package http tries again only on a connection that has been used.
package resend

import (
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
)

// maxAttempts allows for several such connections, as each stays in the pool until it is tried.
const maxAttempts = 8

// Unsent returns a transport that tries a request again if its connection ended
// before any of it was sent.
func Unsent(next http.RoundTripper) http.RoundTripper { return transport{next} }

type transport struct{ next http.RoundTripper }

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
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
		response, err := t.next.RoundTrip(try)
		if err == nil || !unsent.Load() || attempt == maxAttempts || r.Body != nil && r.GetBody == nil {
			return response, err
		}
	}
}
