// Package gtpu encodes the lab's user plane: G-PDUs and end markers
// (TS 29.281), and the ICMP echoes inside them.
package gtpu

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Port is GTP-U's UDP port at both ends of a tunnel.
const Port = 2152

const (
	headerSize   = 8
	optionalSize = 4 // sequence number, N-PDU number, next extension header

	flagsVersion1    = 0x30 // version 1, protocol type GTP
	flagExtension    = 0x04
	flagsOptional    = 0x07
	messageGPDU      = 0xff
	messageEndMarker = 0xfe
	extensionNone    = 0x00
	extensionPDUSC   = 0x85 // PDU Session Container (TS 38.415 §5.5.2)

	pduTypeUplink = 1
	qfiMask       = 0x3f
)

var errTruncated = errors.New("the GTP-U packet is truncated")

// Packet is a G-PDU with a PDU Session Container, or an end marker.
type Packet struct {
	TEID    uint32
	Uplink  bool
	QFI     uint8
	Payload []byte // an IP packet, small enough for one UDP datagram
	// EndMarker says that nothing more will come down the tunnel TEID
	// (TS 29.281 §7.3.2). It has no other field.
	EndMarker bool
}

// Encode returns the packet as a UDP payload.
func (p Packet) Encode() []byte {
	if p.EndMarker {
		return binary.BigEndian.AppendUint32([]byte{flagsVersion1, messageEndMarker, 0, 0}, p.TEID)
	}
	var pduType byte
	if p.Uplink {
		pduType = pduTypeUplink
	}
	extensions := [...]byte{0, 0, 0, extensionPDUSC, 1, pduType << 4, p.QFI & qfiMask, extensionNone}
	b := make([]byte, 0, headerSize+len(extensions)+len(p.Payload))
	b = append(b, flagsVersion1|flagExtension, messageGPDU)
	b = binary.BigEndian.AppendUint16(b, uint16(len(extensions)+len(p.Payload)))
	b = binary.BigEndian.AppendUint32(b, p.TEID)
	return append(append(b, extensions[:]...), p.Payload...)
}

// Decode reads a G-PDU or an end marker. The payload aliases datagram.
func Decode(datagram []byte) (Packet, error) {
	if len(datagram) < headerSize {
		return Packet{}, errTruncated
	}
	flags, rest := datagram[0], datagram[headerSize:]
	if flags&0xf0 != flagsVersion1 || datagram[1] != messageGPDU && datagram[1] != messageEndMarker {
		return Packet{}, fmt.Errorf("flags %#x and message type %d are not a G-PDU's or an end marker's", flags, datagram[1])
	}
	if length := int(binary.BigEndian.Uint16(datagram[2:])); length != len(rest) {
		return Packet{}, fmt.Errorf("the GTP-U header announces %d bytes, but %d follow", length, len(rest))
	}
	p := Packet{TEID: binary.BigEndian.Uint32(datagram[4:])}
	if p.EndMarker = datagram[1] == messageEndMarker; p.EndMarker {
		return p, nil
	}
	next := byte(extensionNone)
	if flags&flagsOptional != 0 {
		if len(rest) < optionalSize {
			return Packet{}, errTruncated
		}
		if flags&flagExtension != 0 {
			next = rest[optionalSize-1]
		}
		rest = rest[optionalSize:]
	}
	for next != extensionNone {
		if len(rest) == 0 || rest[0] == 0 || len(rest) < 4*int(rest[0]) {
			return Packet{}, errTruncated
		}
		size := 4 * int(rest[0])
		if next == extensionPDUSC {
			p.Uplink, p.QFI = rest[1]>>4 == pduTypeUplink, rest[2]&qfiMask
		}
		next, rest = rest[size-1], rest[size:]
	}
	p.Payload = rest
	return p, nil
}
