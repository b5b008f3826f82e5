package gnb

import (
	"bytes"
	"net"
	"net/netip"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// N3 is one GTP-U socket that any number of gNBs share. Each tunnel's TEID leads
// to one gNB's context, so a packet sent down an old path does not arrive.
type N3 struct {
	addr     netip.Addr
	conn     *net.UDPConn
	tunnels  map[uint32]func(gtpu.Packet)
	lastTEID uint32
}

// ListenN3 serves GTP-U on addr until Close. Any goroutine may call either.
func ListenN3(loop *sim.Loop, addr netip.Addr) (*N3, error) {
	conn, err := gtpu.Listen(addr)
	if err != nil {
		return nil, err
	}
	n := &N3{addr: addr, conn: conn, tunnels: map[uint32]func(gtpu.Packet){}}
	go n.read(loop)
	return n, nil
}

// read stops when the loop is behind, so that the socket's buffer is the bound.
func (n *N3) read(loop *sim.Loop) {
	const maxWaiting = 1024
	waiting := make(chan struct{}, maxWaiting)
	for buffer := make([]byte, 1<<16); ; {
		size, err := n.conn.Read(buffer)
		if err != nil {
			return
		}
		packet, err := gtpu.Decode(bytes.Clone(buffer[:size]))
		if err != nil {
			continue
		}
		select {
		case waiting <- struct{}{}:
		case <-loop.Done():
			return
		}
		loop.Post(func() {
			<-waiting
			if receive := n.tunnels[packet.TEID]; receive != nil {
				receive(packet)
			}
		})
	}
}

// Close frees the socket.
func (n *N3) Close() error { return n.conn.Close() }

// openTunnel returns a new tunnel whose packets and end marker become events of these kinds.
func (g *GNB) openTunnel(c *ueContext, s *session, packets, endMarker prim.Kind) transfer.Tunnel {
	n := g.N3
	n.lastTEID++
	n.tunnels[n.lastTEID] = func(packet gtpu.Packet) {
		event := prim.Message{Kind: packets, UE: c.id, Bearer: s.id, Data: packet.Payload}
		if packet.EndMarker {
			event.Kind = endMarker
		}
		g.raise(event)
	}
	return transfer.Tunnel{Addr: n.addr, TEID: n.lastTEID}
}

func (n *N3) close(tunnels ...transfer.Tunnel) {
	for _, t := range tunnels {
		delete(n.tunnels, t.TEID)
	}
}

// send loses a packet that cannot be sent, as a network may. From loopback it
// sends to loopback only, so that a damaged address takes no traffic out.
func (n *N3) send(to transfer.Tunnel, packet gtpu.Packet) {
	if to.Addr.IsLoopback() || !n.addr.IsLoopback() && to.Addr.IsValid() {
		packet.TEID, packet.QFI = to.TEID, transfer.QFI
		_, _ = n.conn.WriteToUDPAddrPort(packet.Encode(), netip.AddrPortFrom(to.Addr, gtpu.Port))
	}
}
