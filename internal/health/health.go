// Package health tells a supervisor whether a process is alive and whether it is
// ready, over plain HTTP on a port of its own, so that a probe needs no
// certificate. The port gives away nothing but the reason for not being ready.
package health

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"golang.org/x/net/netutil"
)

// The two questions. A process that is not live should be restarted. One that is
// not ready should get no traffic, and a restart would not help it.
const (
	Live  = "/livez"
	Ready = "/readyz"
)

const (
	timeout        = 3 * time.Second
	maxConnections = 256
	maxMessageSize = 4 << 10
)

// Serve answers on address until stop is called. ready returns why the process is
// not. With an empty address, Serve does nothing.
func Serve(address string, ready func() error) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--health: %w\nhint: give a free HOST:PORT of this host, such as :8808", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET "+Live, answer(func() error { return nil }))
	mux.Handle("GET "+Ready, answer(ready))
	server := &http.Server{Handler: mux, ReadTimeout: timeout, WriteTimeout: timeout, MaxHeaderBytes: maxMessageSize}
	server.SetKeepAlivesEnabled(false)
	go server.Serve(netutil.LimitListener(listener, maxConnections)) //nolint:errcheck // it ends by Close
	return func() {
		_ = server.Close()
		_ = listener.Close() // which the server may not have yet
	}, nil
}

func answer(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n") // a probe that has left asks again
	}
}

// Probe asks [Live] or [Ready] of the process that was given address. Go dials
// this host for an address without one, or with 0.0.0.0.
func Probe(ctx context.Context, address, question string) error {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return fmt.Errorf("%q is not HOST:PORT", address)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+question, nil)
	if err != nil {
		return err
	}
	// A transport of its own ignores HTTP_PROXY, which Docker hands to containers.
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: timeout}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("not alive: %w", err)
	}
	defer response.Body.Close() //nolint:errcheck // only read
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxMessageSize))
	switch reason := strings.TrimSpace(string(body)); {
	case response.StatusCode == http.StatusServiceUnavailable:
		return fmt.Errorf("not ready: %q", reason)
	case response.StatusCode != http.StatusOK || reason != "ok":
		return fmt.Errorf("%s is not a health port: it answers %q", address, response.Status)
	}
	return nil
}
