package core

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/delay"
)

// free5GCIdleLimit is that of its util/httpwrapper, which all its functions serve with.
const free5GCIdleLimit = time.Millisecond

// Local returns addr if it is on loopback, and else 127.0.0.1.
func Local(addr netip.Addr) netip.Addr {
	if addr.IsLoopback() {
		return addr
	}
	return netip.AddrFrom4([4]byte{127, 0, 0, 1})
}

// listen returns the API root too, in which a host's name stays a name.
func (c *Core) listen(address string) (net.Listener, string, error) {
	if address == "" {
		address = netip.AddrPortFrom(Local(c.config.Addr), 0).String()
	}
	listener, err := net.Listen("tcp4", address)
	if err != nil {
		return nil, "", fmt.Errorf("starting the service-based interface: %w", err)
	}
	host, _, _ := net.SplitHostPort(address) // Listen has read it
	root := "http://" + net.JoinHostPort(host, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	if c.config.Delay > 0 {
		listener, err = c.behindDelay(listener)
	}
	return listener, root, err
}

// behindDelay returns a listener that gets front's connections, and their bytes, late.
func (c *Core) behindDelay(front net.Listener) (net.Listener, error) {
	back, err := net.Listen("tcp4", netip.AddrPortFrom(Local(c.config.Addr), 0).String())
	if err != nil {
		return nil, errors.Join(err, front.Close())
	}
	if err := delay.Relay(c.ctx, front, back.Addr().String(), c.config.Delay); err != nil {
		return nil, errors.Join(err, back.Close())
	}
	return back, nil
}

// serve serves handler on a free port of loopback, and returns its API root.
func (c *Core) serve(handler http.Handler) (string, error) {
	listener, root, err := c.listen("")
	if err == nil {
		c.serveOn(listener, handler)
	}
	return root, err
}

func (c *Core) serveOn(listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler:        http.MaxBytesHandler(handler, maxBodySize),
		Protocols:      cleartextHTTP2(),
		ReadTimeout:    sbiTimeout,
		IdleTimeout:    time.Hour,
		MaxHeaderBytes: maxBodySize,
		ErrorLog:       slog.NewLogLogger(c.config.Log.Handler(), slog.LevelError),
	}
	if c.config.CloseIdle {
		server.IdleTimeout = free5GCIdleLimit
	}
	server.Protocols.SetHTTP1(true) // for curl
	c.servers = append(c.servers, server)
	c.running.Go(func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			c.config.Log.Error("the service-based interface stopped", "error", err)
		}
	})
}
