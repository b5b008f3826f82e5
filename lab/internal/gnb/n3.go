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
	tunnels  map[uint32]func(packet []byte)
	lastTEID uint32
}

// ListenN3 serves GTP-U on addr until Close. Any goroutine may call either.
func ListenN3(loop *sim.Loop, addr netip.Addr) (*N3, error) {
	conn, err := gtpu.Listen(addr)
	if err != nil {
		return nil, err
	}
	n := &N3{addr: addr, conn: conn, tunnels: map[uint32]func([]byte){}}
	go func() {
		for buffer := make([]byte, 1<<16); ; {
			size, err := conn.Read(buffer)
			if err != nil {
				return
			}
			if packet, err := gtpu.Decode(bytes.Clone(buffer[:size])); err == nil {
				loop.Post(func() {
					if receive := n.tunnels[packet.TEID]; receive != nil {
						receive(packet.Payload)
					}
				})
			}
		}
	}()
	return n, nil
}

// Close frees the socket.
func (n *N3) Close() error { return n.conn.Close() }

func (g *GNB) openTunnel(c *ueContext) {
	n := g.N3
	n.close(c.downlink)
	n.lastTEID++
	n.tunnels[n.lastTEID] = func(packet []byte) {
		g.raise(prim.Message{Kind: prim.Send, UE: c.id, Bearer: sessionID, Data: packet})
	}
	c.downlink = transfer.Tunnel{Addr: n.addr, TEID: n.lastTEID}
}

func (n *N3) close(downlink transfer.Tunnel) { delete(n.tunnels, downlink.TEID) }

// send loses a packet that cannot be sent, as a network may. From loopback it
// sends to loopback only, so that a damaged address takes no traffic out.
func (n *N3) send(uplink transfer.Tunnel, payload []byte) {
	if uplink.Addr.IsLoopback() || !n.addr.IsLoopback() && uplink.Addr.IsValid() {
		packet := gtpu.Packet{TEID: uplink.TEID, Uplink: true, QFI: transfer.QFI, Payload: payload}
		_, _ = n.conn.WriteToUDPAddrPort(packet.Encode(), netip.AddrPortFrom(uplink.Addr, gtpu.Port))
	}
}
