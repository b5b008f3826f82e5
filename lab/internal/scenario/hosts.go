package scenario

import (
	"net/netip"
	"sync"

	"github.com/free5gc/amf/cellproof/lab/internal/traffic"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
)

// serverAddress is in TEST-NET-2 (RFC 5737).
var serverAddress = netip.AddrFrom4([4]byte{198, 51, 100, 1})

// hosts has the network stacks of a run. Each is made when a step first needs it.
type hosts struct {
	mu        sync.Mutex
	byAddress map[netip.Addr]*traffic.Host
}

func (h *hosts) at(address netip.Addr, send func([]byte)) (host *traffic.Host, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if host = h.byAddress[address]; host != nil {
		return host, nil
	}
	if host, err = traffic.NewHost(address, send); err != nil {
		return nil, err
	}
	if h.byAddress == nil {
		h.byAddress = map[netip.Addr]*traffic.Host{}
	}
	h.byAddress[address] = host
	return host, nil
}

func (h *hosts) deliver(address netip.Addr, packet []byte) {
	h.mu.Lock()
	host := h.byAddress[address]
	h.mu.Unlock()
	if host != nil {
		_ = host.Receive(packet) // a host ignores what it cannot read
	}
}

func (h *hosts) close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, host := range h.byAddress {
		host.Close()
	}
}

// server returns the one host of the data network.
func (r *run) server() (*traffic.Host, error) {
	core := r.Deployment.Core
	server, err := r.hosts.at(serverAddress, core.Downlink)
	if err == nil {
		core.Connect(netip.PrefixFrom(serverAddress, serverAddress.BitLen()), server.Receive)
	}
	return server, err
}

// host returns a UE's host on one of its sessions.
func (r *run) host(u *ue.UE, session uint8) (*traffic.Host, error) {
	var address netip.Addr
	r.Do(func() {
		address = u.AddressOf(session)
		u.OnPacket = func(session uint8, packet []byte) { r.hosts.deliver(u.AddressOf(session), packet) }
	})
	return r.hosts.at(address, func(packet []byte) { r.Post(func() { u.Send(session, packet) }) })
}
