package homeext

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
)

// udmMakeRepeatable lets the transport send again a request that the UDM has
// not processed (RFC 9113 §8.7). free5GC's servers close a connection after 1 ms of
// silence, so a request can cross their GOAWAY.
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
