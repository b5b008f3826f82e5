package gtpu

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

const (
	ipHeaderSize   = 20
	icmpHeaderSize = 8
	protocolICMP   = 1
	timeToLive     = 64
	dontFragment   = 0x4000
	fragmentMask   = 0x3fff // "more fragments" and the offset

	icmpEchoReply   = 0
	icmpEchoRequest = 8
)

// Echo is an ICMP echo request or reply in an IPv4 packet (RFC 792).
type Echo struct {
	Source, Destination netip.Addr // IPv4
	Reply               bool
	ID, Sequence        uint16
	Data                []byte
}

// Answer returns the reply to a request.
func (e Echo) Answer() Echo {
	e.Source, e.Destination, e.Reply = e.Destination, e.Source, true
	return e
}

// Encode returns the IPv4 packet.
func (e Echo) Encode() []byte {
	header := [icmpHeaderSize]byte{icmpEchoRequest}
	if e.Reply {
		header[0] = icmpEchoReply
	}
	binary.BigEndian.PutUint16(header[4:], e.ID)
	binary.BigEndian.PutUint16(header[6:], e.Sequence)
	return encodeICMP(e.Source, e.Destination, header, e.Data)
}

func encodeICMP(source, destination netip.Addr, header [icmpHeaderSize]byte, data []byte) []byte {
	packet := make([]byte, ipHeaderSize+icmpHeaderSize+len(data))
	ip, icmp := packet[:ipHeaderSize], packet[ipHeaderSize:]

	ip[0], ip[8], ip[9] = 4<<4|ipHeaderSize/4, timeToLive, protocolICMP
	binary.BigEndian.PutUint16(ip[2:], uint16(len(packet)))
	binary.BigEndian.PutUint16(ip[6:], dontFragment)
	copy(ip[12:16], source.AsSlice())
	copy(ip[16:20], destination.AsSlice())
	binary.BigEndian.PutUint16(ip[10:], checksum(ip))

	copy(icmp, header[:])
	copy(icmp[icmpHeaderSize:], data)
	binary.BigEndian.PutUint16(icmp[2:], checksum(icmp))
	return packet
}

// HostUnreachable returns a router's answer to an IPv4 packet that it cannot
// deliver, or nil where it must give none (RFC 1812 §4.3.2.7).
func HostUnreachable(router netip.Addr, packet []byte) []byte {
	const icmpUnreachable, codeHost, offsetMask, quoted = 3, 1, 0x1fff, 8
	if len(packet) < ipHeaderSize || packet[0]>>4 != 4 {
		return nil
	}
	header := 4 * int(packet[0]&0xf)
	source, destination := netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:]))
	if len(packet) < header+quoted || binary.BigEndian.Uint16(packet[6:])&offsetMask != 0 ||
		!source.IsGlobalUnicast() || !destination.IsGlobalUnicast() || packet[9] == protocolICMP && packet[header] != icmpEchoRequest {
		return nil
	}
	return encodeICMP(router, source, [icmpHeaderSize]byte{icmpUnreachable, codeHost}, packet[:header+quoted])
}

// DecodeEcho reads an IPv4 packet and checks both checksums. Data aliases packet.
func DecodeEcho(packet []byte) (Echo, error) {
	if len(packet) < ipHeaderSize || packet[0]>>4 != 4 {
		return Echo{}, errors.New("not an IPv4 packet")
	}
	header, total := 4*int(packet[0]&0xf), int(binary.BigEndian.Uint16(packet[2:]))
	if header < ipHeaderSize || total < header+icmpHeaderSize || total > len(packet) {
		return Echo{}, errors.New("the IPv4 packet's lengths do not fit an ICMP message")
	}
	ip, icmp := packet[:header], packet[header:total]
	switch {
	case ip[9] != protocolICMP || (icmp[0] != icmpEchoRequest && icmp[0] != icmpEchoReply):
		return Echo{}, errors.New("not an ICMP echo")
	case binary.BigEndian.Uint16(ip[6:])&fragmentMask != 0:
		return Echo{}, errors.New("the echo is fragmented")
	case checksum(ip) != 0 || checksum(icmp) != 0:
		return Echo{}, errors.New("the echo's checksum is wrong")
	}
	return Echo{
		Source:      netip.AddrFrom4([4]byte(ip[12:])),
		Destination: netip.AddrFrom4([4]byte(ip[16:])),
		Reply:       icmp[0] == icmpEchoReply,
		ID:          binary.BigEndian.Uint16(icmp[4:]),
		Sequence:    binary.BigEndian.Uint16(icmp[6:]),
		Data:        icmp[icmpHeaderSize:],
	}, nil
}

// checksum is the Internet checksum (RFC 1071).
func checksum(b []byte) uint16 {
	var sum uint32
	for i, octet := range b {
		sum += uint32(octet) << (8 * (1 - i%2))
	}
	for sum>>16 != 0 {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}
