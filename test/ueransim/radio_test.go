package ueransim

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// UERANSIM's radio link simulation, as far as a listener needs it.
const (
	rlsPort         = 4997
	rlsTypeOffset   = 4
	rlsHeartbeat    = 4
	rlsHeartbeatAck = 5
	rlsTransmission = 6
	rlsKindOffset   = 13
	rlsUserData     = 2
	rlsNumberOffset = 18
	rlsHeaderSize   = 26
	rlsDownlinkDCCH = 3
	rlsUplinkDCCH   = 7
)

// frame is a signalling message or user packet that was heard on the air.
type frame struct {
	// cell is the link address of the gNB at one end.
	cell   string
	uplink bool
	bearer uint8
	data   []byte
}

// eavesdropper hears the namespace's whole radio, as anyone with an antenna would.
type eavesdropper struct {
	t      *testing.T
	socket int
}

func eavesdrop(t *testing.T) *eavesdropper {
	t.Helper()
	ipv4 := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_IP))
	socket, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(ipv4))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Close(socket) })
	// Without the privilege to force it, the buffer is as large as the system allows.
	if unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 16<<20) != nil {
		_ = unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUF, 16<<20)
	}
	return &eavesdropper{t, socket}
}

// heard returns the frames to and from one cell since the last call.
func (e *eavesdropper) heard(cell string) (frames []frame) {
	e.t.Helper()
	packet := make([]byte, 1<<16)
	for {
		size, err := unix.Read(e.socket, packet)
		if errors.Is(err, unix.EAGAIN) {
			return frames
		} else if err != nil {
			e.t.Fatal(err)
		}
		if f, ok := parseFrame(packet[:size]); ok && f.cell == cell {
			frames = append(frames, f)
		}
	}
}

func parseFrame(ip []byte) (f frame, ok bool) {
	const ipHeaderSize, udpHeaderSize = 20, 8
	if len(ip) < ipHeaderSize+udpHeaderSize+rlsHeaderSize || ip[9] != unix.IPPROTO_UDP {
		return f, false
	}
	udp, rls := ip[ipHeaderSize:], ip[ipHeaderSize+udpHeaderSize:]
	switch {
	case rls[rlsTypeOffset] != rlsTransmission:
		return f, false
	case binary.BigEndian.Uint16(udp) == rlsPort:
		f.cell = netip.AddrFrom4([4]byte(ip[12:])).String()
	case binary.BigEndian.Uint16(udp[2:]) == rlsPort:
		f.cell, f.uplink = netip.AddrFrom4([4]byte(ip[16:])).String(), true
	default:
		return f, false
	}
	f.data = slices.Clone(rls[rlsHeaderSize:])
	number := binary.BigEndian.Uint32(rls[rlsNumberOffset:])
	if rls[rlsKindOffset] == rlsUserData {
		f.bearer = uint8(number)
		return f, true
	}
	return f, number == rlsDownlinkDCCH || number == rlsUplinkDCCH
}
