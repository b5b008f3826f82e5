package network

import (
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// Chatter sends echo requests through the first UE. Unlike ping it outlives a
// session, whose successor has a device of the same name.
type Chatter struct {
	// Paused stops it for as long as it is set.
	Paused atomic.Bool
}

// StartChatter sends one packet in each interval until the network's end.
func (n *Network) StartChatter(interval time.Duration) *Chatter {
	n.t.Helper()
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_ICMP)
	n.must(err)
	c, stop := &Chatter{}, make(chan struct{})
	n.t.Cleanup(func() { close(stop) })
	go func() {
		defer unix.Close(socket) //nolint:errcheck // datagrams
		// The type, the code, the checksum, and no identifier.
		echoRequest, to := []byte{8, 0, 0xf7, 0xff, 0, 0, 0, 0}, &unix.SockaddrInet4{Addr: netip.MustParseAddr(pingTarget).As4()}
		for ticks := time.Tick(interval); ; {
			select {
			case <-stop:
				return
			case <-ticks:
			}
			if !c.Paused.Load() && unix.BindToDevice(socket, "uesimtun0") == nil {
				_ = unix.Sendto(socket, echoRequest, 0, to) // the device may be going
			}
		}
	}()
	return c
}
