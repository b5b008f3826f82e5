// Package core is the lab's stand-in for the 5G core around the AMF, for
// trials and tests: NRF, NSSF, AUSF, UDM, UDR, PCF and SMF on one cleartext
// HTTP/2 port, and a UPF.
//
// It serves free5GC's two sample slices and one data network (internet). Anyone can
// register with it, so it keeps its services on loopback unless told otherwise.
package core

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/resend"
	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	dnn        = "internet"
	sbiTimeout = 10 * time.Second
)

// Subscriber is one subscription.
type Subscriber struct {
	SUPI     string // imsi-…
	K, OPc   [16]byte
	SQN      uint64 // the last sequence number used
	BoundAKA bool   // its vectors are bound to the serving network
	EAP      bool   // it authenticates with EAP-AKA' in place of 5G-AKA
}

// Config describes a core.
type Config struct {
	Addr netip.Addr // IPv4; the UPF takes port 2152
	// SBI is the host:port at which other functions call this core. By default
	// it is a free port on loopback.
	SBI         string
	PLMN        ident.PLMN
	Subscribers []Subscriber
	// HomeNetworkKey is the X25519 private key for SUCI profile A. By default
	// a new one is made.
	HomeNetworkKey []byte
	// OAuth, if set, has every call need an access token.
	OAuth *OAuth
	// CloseIdle has a connection closed after free5GC's millisecond of silence.
	CloseIdle bool
	// Delay is the one-way delay to each of the core's functions, also from another of them.
	Delay time.Duration
	// Log hears of every refused request. It may be nil.
	Log *slog.Logger
	// OnDrop hears of the first packet that the UPF drops for a reason, and of
	// the tenth, the hundredth and so on. It may be nil.
	OnDrop func(why Drop, total uint64)
	// Intercept, if set, is put before the core's functions, to record the calls
	// to them or to answer in their place.
	Intercept func(functions http.Handler) http.Handler
}

// Core is a running core.
type Core struct {
	config Config
	// root is the API root of all functions. AMFs reach the NRF at nrfRoot, which may be another.
	root, nrfRoot string
	nrf           *nrf
	udm           *udm
	upf           *upf
	smf           *smf
	tokens        *authority // nil without OAuth

	connections *http.Transport
	client      *http.Client
	servers     []*http.Server
	ctx         context.Context
	stop        context.CancelFunc
	running     sync.WaitGroup
}

// Start starts a core. The error wraps EADDRINUSE if another UPF has the address.
func Start(config Config) (*Core, error) {
	if !config.Addr.Is4() || config.Addr.IsUnspecified() || config.Addr.IsMulticast() {
		return nil, fmt.Errorf("the UPF tells gNBs its address, so it needs one IPv4 address of this host, on loopback or not, and %v is none", config.Addr)
	}
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	udm, err := newUDM(config)
	if err != nil {
		return nil, err
	}
	n3, err := gtpu.Listen(config.Addr)
	if err != nil {
		return nil, fmt.Errorf("starting the UPF: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	connections := &http.Transport{Protocols: cleartextHTTP2()}
	c := &Core{
		config: config, udm: udm, ctx: ctx, stop: stop,
		connections: connections, client: &http.Client{Transport: resend.Unsent(connections), Timeout: sbiTimeout},
	}
	c.upf = &upf{
		sessionTable: newSessionTable(), n3: n3, amfs: newAMFCaller(c.client, config.Log),
		counters: &counters{dropped: map[Drop]uint64{}, onDrop: c.reportDrop},
	}
	c.running.Go(c.upf.serveN3)
	if err := c.startFunctions(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Core) startFunctions() (err error) {
	routes := router{mux: http.NewServeMux(), log: c.config.Log}
	var functions http.Handler = routes.mux
	if c.config.OAuth != nil {
		if c.tokens, err = newAuthority(*c.config.OAuth); err != nil {
			return err
		}
		functions, c.client.Transport = c.tokens.guard(routes), &withToken{c.tokens, c.client.Transport}
	}
	if c.config.Intercept != nil {
		functions = c.config.Intercept(functions)
	}
	listener, root, err := c.listen(c.config.SBI)
	if err != nil {
		return err
	}
	c.root, c.nrfRoot, c.upf.amfs.smfRoot = root, root, root
	// Serving comes last, as a function that knows the port may be calling already.
	defer c.serveOn(listener, functions)
	vectorSource, err := c.startProxy()
	if err != nil {
		return err
	}
	c.nrf = newNRF(c.root, c.tokens)
	c.nrf.route(routes)
	c.udm.route(routes)
	newAUSF(c.root, vectorSource, c.client).route(routes)
	routeSubscriptionData(routes, c.root, c.udm)
	routePolicy(routes, c.root)
	routeSliceSelection(routes)

	for range amfCallers {
		c.running.Go(func() { c.upf.amfs.run(c.ctx) })
	}
	c.smf = &smf{root: c.root, n3: c.config.Addr, nrf: c.nrf, udm: c.udm, upf: c.upf, amfs: c.upf.amfs}
	c.smf.route(routes)
	// On one port, a call would find the connection of its token request still open.
	if c.config.CloseIdle {
		c.nrfRoot, err = c.serve(functions)
	}
	return err
}

// NRFURI returns the value for nrfUri in the AMF's configuration.
func (c *Core) NRFURI() string { return c.nrfRoot }

// HomeNetworkKey returns the key with which UEs conceal their SUPI (profile A).
func (c *Core) HomeNetworkKey() (id uint8, public []byte) {
	return homeKeyID, c.udm.homeKey.PublicKey().Bytes()
}

// AMFs counts the AMFs that are registered with the NRF.
func (c *Core) AMFs() int { return len(c.nrf.find(models.NrfNfManagementNfType_AMF)) }

// Sessions counts the PDU sessions.
func (c *Core) Sessions() int {
	sessions, _ := c.upf.count()
	return sessions
}

// HasSession reports whether the SMF has a subscriber's PDU session.
func (c *Core) HasSession(supi string, id uint8) bool {
	return c.upf.updateByKey(sessionKey{supi, id}, func(*session) error { return nil }) == nil
}

// PendingCalls counts what the SMF has yet to tell the AMFs.
func (c *Core) PendingCalls() int { return int(c.upf.amfs.pending.Load()) }

// PendingHandovers counts the sessions whose N2 handover has begun, and has
// been neither completed nor cancelled.
func (c *Core) PendingHandovers() int {
	_, handovers := c.upf.count()
	return handovers
}

// Connect attaches the data network that has these addresses, in place of any
// other. deliver gets its uplink packets in order, and must not keep one.
func (c *Core) Connect(addresses netip.Prefix, deliver func(packet []byte) error) {
	c.upf.dataNetwork.Store(&dataNetwork{addresses, deliver})
}

// Downlink takes an IPv4 packet from the data network, and does not keep it.
func (c *Core) Downlink(packet []byte) { c.upf.downlink(packet) }

// Route is Downlink as a router does it: it returns the ICMP error for the sender
// of a packet that is for no session, and else nil.
func (c *Core) Route(packet []byte) (answer []byte) {
	if c.upf.downlink(packet) {
		return nil
	}
	return gtpu.HostUnreachable(Pool.Addr(), packet)
}

// Traffic returns the UPF's counts.
func (c *Core) Traffic() Traffic { return c.upf.counters.read() }

func (c *Core) reportDrop(why Drop, total uint64) {
	c.config.Log.Warn("the UPF drops packets", "reason", why, "total", total)
	if c.config.OnDrop != nil {
		c.config.OnDrop(why, total)
	}
}

// ReleaseSession begins the network's release of a PDU session.
func (c *Core) ReleaseSession(supi string, id uint8) error {
	return c.smf.commandRelease(sessionKey{supi, id})
}

// ModifySession begins to change a PDU session's aggregate bit rate.
func (c *Core) ModifySession(supi string, id uint8, rateMbs uint16) error {
	return c.smf.commandRate(sessionKey{supi, id}, rateMbs)
}

// Close stops the core and frees its ports.
func (c *Core) Close() error {
	c.stop()
	errs := []error{c.upf.n3.Close()}
	for _, server := range c.servers {
		errs = append(errs, server.Close())
	}
	c.running.Wait()
	c.connections.CloseIdleConnections()
	return errors.Join(errs...)
}
