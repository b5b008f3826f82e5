// Package traffic has the IP hosts at both ends of the lab's user plane, and
// the TCP transfers and UDP flows between them. The hosts are network stacks in
// this process, so none of their packets reaches the kernel's.
package traffic

import (
	"fmt"
	"net/netip"
	"sync"

	"golang.zx2c4.com/wireguard/tun"
	"golang.zx2c4.com/wireguard/tun/netstack"

	"github.com/free5gc/amf/cellproof/internal/unexported"
)

// mtu leaves room for GTP-U in an Ethernet frame.
const mtu = 1400

// Host is one IPv4 address with a stack behind it. Any goroutine may use it.
type Host struct {
	addr    netip.Addr
	device  tun.Device
	network *netstack.Net

	mu     sync.RWMutex
	closed bool
}

// NewHost starts a host. send gets its packets in order, may keep them, and
// must not wait for a call of Receive.
func NewHost(addr netip.Addr, send func(packet []byte)) (*Host, error) {
	device, network, err := netstack.CreateNetTUN([]netip.Addr{addr}, nil, mtu)
	if err != nil {
		return nil, fmt.Errorf("starting a network stack for %v: %w", addr, err)
	}
	go func() {
		for sizes := make([]int, 1); ; {
			packet := make([]byte, mtu)
			if _, err := device.Read([][]byte{packet}, sizes, 0); err != nil {
				return
			}
			send(packet[:sizes[0]])
		}
	}()
	return &Host{addr: addr, device: device, network: network}, nil
}

// Receive takes a packet from the network, and does not keep it.
func (h *Host) Receive(packet []byte) error {
	h.mu.RLock()
	defer h.mu.RUnlock()
	if h.closed {
		return fmt.Errorf("the host %v is closed", h.addr)
	}
	_, err := h.device.Write([][]byte{packet}, 0)
	return err
}

// Close ends the host and its connections.
func (h *Host) Close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.closed {
		h.closed = true
		h.stopStack()
		_ = h.device.Close() // which never fails
	}
}

// stopStack waits for the stack's workers. The device's own Close does not, and then
// closes a channel on which one may be sending a last reset. It exports no other way.
func (h *Host) stopStack() {
	stack := unexported.Pointer(h.network, "stack").(interface {
		Close()
		Wait()
	})
	stack.Close()
	stack.Wait()
}
