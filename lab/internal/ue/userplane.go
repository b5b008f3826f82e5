package ue

import (
	"net/netip"

	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// maxQueued is how many packets wait for a connection.
const maxQueued = 512

// pinged is in TEST-NET-1 (RFC 5737). The lab's UPF answers for any address.
var pinged = netip.AddrFrom4([4]byte{192, 0, 2, 1})

// Address returns the first PDU session's address, or the zero Addr.
func (u *UE) Address() netip.Addr { return u.AddressOf(nasue.SessionID) }

// AddressOf returns a PDU session's address, or the zero Addr.
func (u *UE) AddressOf(session uint8) netip.Addr { return u.nas.AddressOf(session) }

// Sessions returns the identities of the UE's PDU sessions, in order.
func (u *UE) Sessions() []uint8 { return u.nas.Sessions() }

// OpenSession asks for a further PDU session. Like ModifySession and
// CloseSession it needs a connection, and Events shows the outcome.
func (u *UE) OpenSession(session uint8, slice nasue.Slice) {
	u.manage(func() ([]byte, error) { return u.nas.EstablishSessionOn(session, slice) })
}

// ModifySession starts a modification of a PDU session.
func (u *UE) ModifySession(session uint8) {
	u.manage(func() ([]byte, error) { return u.nas.ModifySession(session) })
}

// CloseSession asks for the release of a PDU session.
func (u *UE) CloseSession(session uint8) {
	u.manage(func() ([]byte, error) { return u.nas.ReleaseSession(session) })
}

func (u *UE) manage(request func() ([]byte, error)) {
	if !u.isConnected() {
		return
	}
	if pdu, err := request(); err == nil {
		u.raise(prim.Message{Kind: prim.NASUplink, Data: pdu})
	}
}

// Ping sends an echo request on the first session, and returns its sequence number.
func (u *UE) Ping() uint16 { return u.PingOn(nasue.SessionID) }

// PingOn is Ping on any session.
func (u *UE) PingOn(session uint8) uint16 {
	u.lastPing++
	u.Send(session, gtpu.Echo{Source: u.AddressOf(session), Destination: pinged, Sequence: u.lastPing, Data: []byte("cellproof lab")}.Encode())
	return u.lastPing
}

// Send sends an IP packet, after a Service Request if the UE is idle.
func (u *UE) Send(session uint8, packet []byte) {
	switch {
	case !u.AddressOf(session).IsValid():
	case len(u.queued) == maxQueued:
		u.Overflows++
	default:
		u.queued = append(u.queued, prim.Message{Kind: prim.Send, Bearer: session, Data: packet})
	}
	if u.serving == nil {
		u.want(resuming)
	}
	u.flush()
}

// flush waits for the accept of any request that began the connection, as that
// is what restores the user plane.
func (u *UE) flush() {
	if !u.isConnected() || u.task == resuming {
		return
	}
	queued := u.queued
	u.queued = nil
	for _, packet := range queued {
		u.raise(packet)
	}
}

func (u *UE) userPacket(session uint8, packet []byte) {
	if echo, err := gtpu.DecodeEcho(packet); err == nil && echo.Reply && echo.Destination == u.AddressOf(session) {
		u.OnReply(echo.Sequence)
	} else {
		u.OnPacket(session, packet)
	}
}
