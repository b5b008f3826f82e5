// Package core is the lab's stand-in for the 5G core around the AMF, for
// trials and tests: NRF, NSSF, AUSF, UDM, UDR, PCF and SMF on one cleartext
// HTTP/2 port, and a UPF that answers pings.
//
// It serves one slice (1/010203) and one data network (internet). It has no
// authorisation, and so listens on loopback only.
package core

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	dnn        = "internet"
	sbiTimeout = 10 * time.Second
)

var slice = models.Snssai{Sst: 1, Sd: "010203"}

// Subscriber is one subscription.
type Subscriber struct {
	SUPI     string // imsi-…
	K, OPc   [16]byte
	SQN      uint64 // the last sequence number used
	BoundAKA bool   // its vectors are bound to the serving network
}

// Config describes a core.
type Config struct {
	Addr        netip.Addr // IPv4 loopback; the UPF takes port 2152, the SBI any free one
	PLMN        ident.PLMN
	Subscribers []Subscriber
	// HomeNetworkKey is the X25519 private key for SUCI profile A. By default
	// a new one is made.
	HomeNetworkKey []byte
	// Log hears of every refused request. It may be nil.
	Log *slog.Logger
}

// Core is a running core.
type Core struct {
	config   Config
	root     string
	nrf      *nrf
	udm      *udm
	sessions *sessionTable

	client  *http.Client
	servers []*http.Server
	n3      *net.UDPConn
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start starts a core. The error wraps EADDRINUSE if another UPF has the address.
func Start(config Config) (*Core, error) {
	if !config.Addr.Is4() || !config.Addr.IsLoopback() {
		return nil, fmt.Errorf("the stand-in core needs an IPv4 loopback address, not %v", config.Addr)
	}
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	udm, err := newUDM(config)
	if err != nil {
		return nil, err
	}
	n3, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(config.Addr, gtpu.Port)))
	if err != nil {
		return nil, fmt.Errorf("starting the UPF: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	c := &Core{
		config: config, udm: udm, n3: n3, stop: stop,
		sessions: newSessionTable(n3),
		client:   &http.Client{Transport: &http.Transport{Protocols: cleartextHTTP2()}, Timeout: sbiTimeout},
	}
	c.running.Go(c.sessions.serveN3)
	if err := c.startFunctions(ctx); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Core) startFunctions(ctx context.Context) (err error) {
	routes := router{mux: http.NewServeMux(), log: c.config.Log}
	if c.root, err = c.serve(routes.mux); err != nil {
		return err
	}
	vectorSource, err := c.startProxy()
	if err != nil {
		return err
	}
	c.nrf = newNRF(c.root)
	c.nrf.route(routes)
	c.udm.route(routes)
	newAUSF(c.root, vectorSource, c.client).route(routes)
	routeSubscriptionData(routes, c.root, c.udm)
	routePolicy(routes, c.root)
	routeSliceSelection(routes)

	amfs := newAMFCaller(c.nrf, c.client, c.config.Log)
	for range amfCallers {
		c.running.Go(func() { amfs.run(ctx) })
	}
	smf := &smf{root: c.root, upf: c.config.Addr, udm: c.udm, sessions: c.sessions, amfs: amfs}
	smf.route(routes)
	return nil
}

// serve serves handler on a free port, and returns its API root.
func (c *Core) serve(handler http.Handler) (string, error) {
	listener, err := net.Listen("tcp4", netip.AddrPortFrom(c.config.Addr, 0).String())
	if err != nil {
		return "", fmt.Errorf("starting the service-based interface: %w", err)
	}
	server := &http.Server{
		Handler:        http.MaxBytesHandler(handler, maxBodySize),
		Protocols:      cleartextHTTP2(),
		ReadTimeout:    sbiTimeout,
		IdleTimeout:    time.Hour,
		MaxHeaderBytes: maxBodySize,
		ErrorLog:       slog.NewLogLogger(c.config.Log.Handler(), slog.LevelError),
	}
	c.servers = append(c.servers, server)
	c.running.Go(func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			c.config.Log.Error("the service-based interface stopped", "error", err)
		}
	})
	return "http://" + listener.Addr().String(), nil
}

// NRFURI returns the value for nrfUri in the AMF's configuration.
func (c *Core) NRFURI() string { return c.root }

// HomeNetworkKey returns the key with which UEs conceal their SUPI (profile A).
func (c *Core) HomeNetworkKey() (id uint8, public []byte) {
	return homeKeyID, c.udm.homeKey.PublicKey().Bytes()
}

// AMFs counts the AMFs that are registered with the NRF.
func (c *Core) AMFs() int { return len(c.nrf.find(models.NrfNfManagementNfType_AMF)) }

// Sessions counts the PDU sessions.
func (c *Core) Sessions() int {
	sessions, _ := c.sessions.count()
	return sessions
}

// PendingHandovers counts the sessions whose N2 handover has begun, and has
// been neither completed nor cancelled.
func (c *Core) PendingHandovers() int {
	_, handovers := c.sessions.count()
	return handovers
}

// Close stops the core and frees its ports.
func (c *Core) Close() error {
	c.stop()
	errs := []error{c.n3.Close()}
	for _, server := range c.servers {
		errs = append(errs, server.Close())
	}
	c.running.Wait()
	c.client.CloseIdleConnections()
	return errors.Join(errs...)
}
