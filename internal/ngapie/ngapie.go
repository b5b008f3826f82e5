// Package ngapie splices Cellproof's IE into and out of encoded NGAP PDUs, and
// finds other IEs in them. It never decodes a PDU: every NGAP message is a
// list of IEs whose values are opaque octets in aligned PER (TS 38.413 §9.4).
package ngapie

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/free5gc/ngap/ngapType"
)

// ID is our protocol IE's, far above those that 3GPP has assigned.
const ID = 0xce11

const (
	criticalityIgnore = 0x40
	pduHeaderSize     = 3 // outcome, procedure code, criticality
	listHeaderSize    = 3 // extension bit, number of IEs
	ieHeaderSize      = 3 // ID, criticality
	// usualIESize is room on the stack for an IE that is being built.
	usualIESize = 256
)

// The reasons why a PDU cannot be spliced.
var (
	ErrMalformed = errors.New("NGAP PDU is malformed")
	ErrMisplaced = errors.New("the Cellproof IE is doubled or not last")
	ErrTooLong   = errors.New("the Cellproof IE would be too long")
)

// body returns the message inside a PDU: the list header and the IEs.
func body(pdu []byte) ([]byte, bool) {
	if len(pdu) < pduHeaderSize {
		return nil, false
	}
	b, _, ok := cutValue(pdu[pduHeaderSize:])
	return b, ok && len(b) >= listHeaderSize
}

// find returns the first IE with this ID, and its start and end in b.
func find(b []byte, id uint16) (value []byte, start, end int, ok bool) {
	for rest := b[listHeaderSize:]; len(rest) > ieHeaderSize; {
		v, after, whole := cutValue(rest[ieHeaderSize:])
		if !whole {
			break
		}
		if binary.BigEndian.Uint16(rest) == id {
			return v, len(b) - len(rest), len(b) - len(after), true
		}
		rest = after
	}
	return nil, 0, 0, false
}

// Find returns the encoded value of an IE, or nil. It may be part of pdu.
func Find(pdu []byte, id uint16) []byte {
	b, ok := body(pdu)
	if !ok {
		return nil
	}
	value, _, _, _ := find(b, id)
	return value
}

// IsPlain reports whether pdu has just the IEs that it counts.
// Only then does [Find] see what a decoder sees.
func IsPlain(pdu []byte) bool {
	b, ok := body(pdu)
	if !ok {
		return false
	}
	rest := b[listHeaderSize:]
	for range binary.BigEndian.Uint16(b[1:]) {
		if len(rest) <= ieHeaderSize {
			return false
		}
		if _, rest, ok = cutValue(rest[ieHeaderSize:]); !ok {
			return false
		}
	}
	return len(rest) == 0
}

// FindID returns the value of an AMF UE NGAP ID or RAN UE NGAP ID IE, which is
// its length in the top bits of an octet, and then the number. A value with any
// other length is refused, as a decoder would read another number from it.
func FindID(pdu []byte, id uint16) (n int64, ok bool) {
	value := Find(pdu, id)
	lengthShift := 5
	if id == uint16(ngapType.ProtocolIEIDRANUENGAPID) {
		lengthShift = 6
	}
	if len(value) < 2 || len(value) > 6 || int(value[0]>>lengthShift) != len(value)-2 {
		return 0, false
	}
	return bigEndian(value[1:]), true
}

// FindReleasedID returns the AMF UE NGAP ID in a UE Context Release Command. The
// first octet of that IE has the choice of a pair or the ID alone, the pair's two
// bits of preamble, and the ID's length.
func FindReleasedID(pdu []byte) (n int64, ok bool) {
	value := Find(pdu, uint16(ngapType.ProtocolIEIDUENGAPIDs))
	if len(value) == 0 {
		return 0, false
	}
	length := 1 + int(value[0]>>3&7)
	if isPair := value[0]>>6 == 0; isPair {
		length = 1 + int(value[0]>>1&7)
	}
	if len(value) <= length {
		return 0, false
	}
	return bigEndian(value[1:][:length]), true
}

func bigEndian(octets []byte) (n int64) {
	for _, b := range octets {
		n = n<<8 | int64(b)
	}
	return n
}

// FindOctets returns the content of an IE that is an unbounded OCTET STRING.
func FindOctets(pdu []byte, id uint16) []byte {
	content, _, _ := cutValue(Find(pdu, id))
	return content
}

// splice returns a copy of pdu whose body b has ie in place of b[start:end], and
// whose number of IEs has changed by added.
func splice(pdu, b []byte, start, end int, ie []byte, added int) []byte {
	length := len(b) - (end - start) + len(ie)
	out := append(make([]byte, 0, pduHeaderSize+2+length), pdu[:pduHeaderSize]...)
	if length <= maxLength {
		out = appendLength(out, length)
	}
	out = binary.BigEndian.AppendUint16(append(out, b[0]), binary.BigEndian.Uint16(b[1:])+uint16(added))
	out = append(append(append(out, b[listHeaderSize:start]...), ie...), b[end:]...)
	if length > maxLength {
		return appendValue(bytes.Clone(out[:pduHeaderSize]), out[pduHeaderSize:])
	}
	return out
}

// Add returns a copy of pdu with container as its last IE, or pdu itself if
// container is empty.
func Add(pdu, container []byte) ([]byte, error) {
	switch b, ok := body(pdu); {
	case len(container) == 0:
		return pdu, nil
	case len(container) >= maxLength:
		return nil, ErrTooLong
	case !ok:
		return nil, ErrMalformed
	default:
		return add(pdu, b, ID, container), nil
	}
}

// Put returns a PDU in which a standard IE has this value. The IE is added if it
// is missing, and pdu itself is never changed.
func Put(pdu []byte, id uint16, value []byte) ([]byte, error) {
	b, ok := body(pdu)
	if !ok {
		return nil, ErrMalformed
	}
	switch old, start, end, found := find(b, id); {
	case !found:
		return add(pdu, b, id, value), nil
	case bytes.Equal(old, value):
		return pdu, nil
	default:
		return splice(pdu, b, start+ieHeaderSize, end, appendValue(make([]byte, 0, usualIESize), value), 0), nil
	}
}

func add(pdu, b []byte, id uint16, value []byte) []byte {
	ie := append(make([]byte, 0, usualIESize), byte(id>>8), byte(id), criticalityIgnore)
	return splice(pdu, b, len(b), len(b), appendValue(ie, value), 1)
}

// Lift returns pdu without our IE, and the container, which may be part of pdu. A PDU in
// which it finds none comes back as it is, for the real decoder to judge.
// A Private Message of ours leaves nothing behind.
func Lift(pdu []byte) (stripped, container []byte, err error) {
	if IsPrivate(pdu) {
		return liftPrivate(pdu)
	}
	b, ok := body(pdu)
	if !ok {
		return pdu, nil, nil
	}
	container, start, end, found := find(b, ID)
	switch {
	case !found:
		return pdu, nil, nil
	case end != len(b) || binary.BigEndian.Uint16(b[1:]) == 0:
		return nil, nil, ErrMisplaced
	}
	return splice(pdu, b, start, end, nil, -1), container, nil
}
