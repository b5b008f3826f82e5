package core

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

const (
	maxDatagramSize = 1 << 16
	maxHeldPackets  = 512      // for one session
	maxHeldBytes    = 64 << 20 // for all
)

// upf moves IPv4 packets between the gNBs' tunnels and the data network.
type upf struct {
	*sessionTable
	n3          *net.UDPConn
	amfs        *amfCaller
	dataNetwork atomic.Pointer[dataNetwork]
	counters    *counters
}

type dataNetwork struct {
	addresses netip.Prefix
	deliver   func(packet []byte) error
}

func (u *upf) serveN3() {
	datagram := make([]byte, maxDatagramSize)
	for {
		n, gnb, err := u.n3.ReadFromUDPAddrPort(datagram)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			u.uplink(datagram[:n], gnb.Addr())
		}
	}
}

func (u *upf) uplink(datagram []byte, gnb netip.Addr) {
	packet, err := gtpu.Decode(datagram)
	source, destination, ok := ipv4Addresses(packet.Payload)
	if err != nil || !ok {
		u.counters.drop(DropMalformed, 1)
		return
	}
	u.mu.RLock()
	s := u.byTEID[packet.TEID]
	u.mu.RUnlock()
	switch network := u.dataNetwork.Load(); {
	case s == nil:
		u.counters.drop(DropNoSession, 1)
	case source != s.address:
		u.counters.drop(DropForgedSource, 1)
	case network == nil || !network.addresses.Contains(destination):
		u.withoutDataNetwork(packet, destination, gnb)
	case network.deliver(packet.Payload) != nil:
		u.counters.drop(DropUndeliverable, 1)
	default:
		u.counters.uplink.Add(1)
	}
}

// withoutDataNetwork answers a ping to any address, and passes other packets from UE to UE.
func (u *upf) withoutDataNetwork(packet gtpu.Packet, destination, gnb netip.Addr) {
	switch echo, err := gtpu.DecodeEcho(packet.Payload); {
	case err == nil && !echo.Reply:
		u.sendReply(packet.TEID, echo.Answer().Encode(), gnb)
	case Pool.Contains(destination):
		u.downlink(packet.Payload)
	default:
		u.counters.drop(DropNoDataNetwork, 1)
		return
	}
	u.counters.uplink.Add(1)
}

func (u *upf) sendReply(teid uint32, reply []byte, gnb netip.Addr) {
	u.mu.Lock()
	defer u.mu.Unlock()
	s := u.byTEID[teid]
	if s == nil {
		u.counters.drop(DropNoSession, 1)
		return
	}
	// A UE's first ping through a target can overtake Handover Notify, and a
	// source that does not forward would lose the reply.
	if h := s.handover; h != nil && !h.forwarded && gnb == h.target.Addr && gnb != s.downlink.Addr {
		u.hold(s, reply)
	} else {
		u.sendOrHold(s, reply)
	}
}

// downlink sends under the table's lock, so that no packet follows an end marker.
func (u *upf) downlink(packet []byte) (hasSession bool) {
	_, destination, ok := ipv4Addresses(packet)
	if !ok {
		u.counters.drop(DropMalformed, 1)
		return false
	}
	teid := teidOf(destination)
	u.mu.RLock()
	s := u.byTEID[teid]
	active := s != nil && s.downlink.Addr.IsValid()
	if active {
		u.send(s.downlink, packet)
	}
	u.mu.RUnlock()
	if active {
		return true
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if s = u.byTEID[teid]; s == nil {
		u.counters.drop(DropNoSession, 1)
		return false
	}
	u.sendOrHold(s, packet)
	return true
}

// ipv4Addresses reads no further than the fixed header, so fragments pass too.
func ipv4Addresses(packet []byte) (source, destination netip.Addr, ok bool) {
	const headerSize = 20
	if len(packet) < headerSize || packet[0]>>4 != 4 || int(binary.BigEndian.Uint16(packet[2:])) > len(packet) {
		return source, destination, false
	}
	return netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:])), true
}

// The caller of the following methods holds the lock.

func (u *upf) sendOrHold(s *session, packet []byte) {
	switch {
	case s.downlink.Addr.IsValid():
		u.send(s.downlink, packet)
	case s.releasing:
		u.counters.drop(DropNoSession, 1)
	default:
		u.hold(s, packet)
		u.beginPaging(s)
	}
}

func (u *upf) hold(s *session, packet []byte) {
	if len(s.held) == maxHeldPackets || u.heldBytes+len(packet) > maxHeldBytes {
		u.counters.drop(DropBufferFull, 1)
		return
	}
	s.held = append(s.held, bytes.Clone(packet))
	u.heldBytes += len(packet)
	u.counters.buffered.Add(1)
}

func (u *upf) takeHeld(s *session) (held [][]byte) {
	held, s.held = s.held, nil
	for _, packet := range held {
		u.heldBytes -= len(packet)
	}
	return held
}

func (u *upf) discardHeld(s *session, why Drop) { u.counters.drop(why, len(u.takeHeld(s))) }

func (u *upf) sendHeld(s *session) {
	if s.downlink.Addr.IsValid() {
		for _, packet := range u.takeHeld(s) {
			u.send(s.downlink, packet)
		}
	}
}

// activate points the downlink at a gNB.
func (u *upf) activate(s *session, downlink transfer.Tunnel) {
	s.downlink, s.activating = downlink, false
	s.stopPaging()
	u.sendHeld(s)
}

// switchPath closes the old tunnel with an end marker (TS 23.501 §5.8.2.9).
func (u *upf) switchPath(s *session, downlink transfer.Tunnel) {
	if old := s.downlink; old.Addr.IsValid() && old != downlink {
		u.write(old, gtpu.Packet{TEID: old.TEID, EndMarker: true})
	}
	u.activate(s, downlink)
}

// deactivate makes the downlink wait. With activating, a gNB is about to be
// asked for a tunnel, so that there is no need to page.
func (u *upf) deactivate(s *session, activating bool) {
	s.downlink, s.activating = transfer.Tunnel{}, activating
	u.resumePaging(s)
}

func (u *upf) send(downlink transfer.Tunnel, payload []byte) {
	if u.write(downlink, gtpu.Packet{TEID: downlink.TEID, QFI: transfer.QFI, Payload: payload}) {
		u.counters.downlink.Add(1)
	} else {
		u.counters.drop(DropUndeliverable, 1)
	}
}

func (u *upf) write(to transfer.Tunnel, packet gtpu.Packet) bool {
	_, err := u.n3.WriteToUDPAddrPort(packet.Encode(), netip.AddrPortFrom(to.Addr, gtpu.Port))
	return err == nil
}
