package core

import (
	"errors"
	"net"
	"net/netip"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

const (
	maxDatagramSize = 2048
	maxHeldReplies  = 4
	// n3BufferSize takes a burst of one ping from each of many UEs, as far as
	// the kernel allows.
	n3BufferSize = 8 << 20
)

// serveN3 is the UPF: it answers echo requests to any address, and drops all else.
func (t *sessionTable) serveN3() {
	_ = t.n3.SetReadBuffer(n3BufferSize) // a smaller one only loses more of a burst
	datagram := make([]byte, maxDatagramSize)
	for {
		n, gnb, err := t.n3.ReadFromUDPAddrPort(datagram)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			t.answer(datagram[:n], gnb.Addr())
		}
	}
}

func (t *sessionTable) answer(datagram []byte, gnb netip.Addr) {
	packet, err := gtpu.Decode(datagram)
	if err != nil {
		return
	}
	echo, err := gtpu.DecodeEcho(packet.Payload)
	if err != nil || echo.Reply {
		return
	}
	reply := echo.Answer().Encode()
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.byTEID[packet.TEID]
	if s == nil || echo.Source != s.address {
		return
	}
	// A UE's first packet through a gNB can overtake the signalling that
	// points the downlink there.
	early := !s.downlink.Addr.IsValid() || (gnb == s.target.Addr && gnb != s.downlink.Addr)
	if !early {
		t.send(s.downlink, reply)
	} else if len(s.held) < maxHeldReplies {
		s.held = append(s.held, reply)
	}
}

// setDownlink points the downlink at a gNB, or nowhere. The caller holds the lock.
func (t *sessionTable) setDownlink(s *session, downlink transfer.Tunnel) {
	if downlink.Addr.IsValid() {
		for _, reply := range s.held {
			t.send(downlink, reply)
		}
	}
	s.downlink, s.held = downlink, nil
}

func (t *sessionTable) send(downlink transfer.Tunnel, payload []byte) {
	packet := gtpu.Packet{TEID: downlink.TEID, QFI: transfer.QFI, Payload: payload}
	_, _ = t.n3.WriteToUDPAddrPort(packet.Encode(), netip.AddrPortFrom(downlink.Addr, gtpu.Port)) // N3 may lose packets
}
