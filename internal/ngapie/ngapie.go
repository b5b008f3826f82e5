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
	// maxLength is the longest that PER encodes without fragments (X.691 §11.9).
	maxLength = 1<<14 - 1
)

// The reasons why a PDU cannot be spliced.
var (
	ErrMalformed = errors.New("NGAP PDU is malformed or fragmented")
	ErrMisplaced = errors.New("the Cellproof IE is doubled or not last")
	ErrTooLong   = errors.New("NGAP PDU would be too long with the Cellproof IE")
)

// Message names one NGAP message by its outcome and procedure code.
type Message uint16

// The outcomes, to be combined with a procedure code of ngapType.
const (
	Initiating   Message = 0x0000
	Successful   Message = 0x2000
	Unsuccessful Message = 0x4000
)

// MessageOf reads a PDU's header.
func MessageOf(pdu []byte) Message {
	if len(pdu) < pduHeaderSize {
		return 0xffff
	}
	// The other bits of the first octet are padding, which decoders skip.
	return Message(binary.BigEndian.Uint16(pdu)) & 0x60ff
}

// cutValue reads an open type: a length determinant and that many octets.
func cutValue(b []byte) (value, rest []byte, ok bool) {
	var start, length int
	switch {
	case len(b) >= 1 && b[0] < 0x80:
		start, length = 1, int(b[0])
	case len(b) >= 2 && b[0] < 0xc0:
		start, length = 2, int(b[0]&0x3f)<<8|int(b[1])
	default:
		return nil, nil, false
	}
	if len(b) < start+length {
		return nil, nil, false
	}
	return b[start : start+length], b[start+length:], true
}

func appendLength(b []byte, length int) []byte {
	if length < 0x80 {
		return append(b, byte(length))
	}
	return append(b, 0x80|byte(length>>8), byte(length))
}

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

// Find returns the encoded value of an IE, as part of pdu, or nil.
func Find(pdu []byte, id uint16) []byte {
	b, ok := body(pdu)
	if !ok {
		return nil
	}
	value, _, _, _ := find(b, id)
	return value
}

// IsPlain reports whether pdu has just the IEs that it counts, and no fragments.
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
	for _, b := range value[1:] {
		n = n<<8 | int64(b)
	}
	return n, true
}

// FindOctets returns the content of an IE that is an unbounded OCTET STRING.
func FindOctets(pdu []byte, id uint16) []byte {
	content, _, _ := cutValue(Find(pdu, id))
	return content
}

// rebuild starts a copy of pdu with ies as its body, the number of IEs changed
// by added, and room for extra more octets in the body.
func rebuild(pdu, ies []byte, added, extra int) []byte {
	out := append(make([]byte, 0, pduHeaderSize+2+len(ies)+extra), pdu[:pduHeaderSize]...)
	out = append(appendLength(out, len(ies)+extra), ies[0])
	out = binary.BigEndian.AppendUint16(out, binary.BigEndian.Uint16(ies[1:])+uint16(added))
	return append(out, ies[listHeaderSize:]...)
}

// Add returns a copy of pdu with container as its last IE, or pdu itself if
// container is empty.
func Add(pdu, container []byte) ([]byte, error) {
	if len(container) == 0 {
		return pdu, nil
	}
	return add(pdu, ID, container)
}

// Put returns a PDU in which a standard IE of fixed size has this value. The IE
// is added if it is missing, and pdu itself is never changed.
func Put(pdu []byte, id uint16, value []byte) ([]byte, error) {
	switch old := Find(pdu, id); {
	case old == nil:
		return add(pdu, id, value)
	case len(old) != len(value):
		return nil, ErrMalformed
	case !bytes.Equal(old, value):
		pdu = bytes.Clone(pdu)
		copy(Find(pdu, id), value)
	}
	return pdu, nil
}

func add(pdu []byte, id uint16, value []byte) ([]byte, error) {
	b, ok := body(pdu)
	if !ok {
		return nil, ErrMalformed
	}
	header := appendLength([]byte{byte(id >> 8), byte(id), criticalityIgnore, 0, 0}[:ieHeaderSize], len(value))
	extra := len(header) + len(value)
	if len(b)+extra > maxLength {
		return nil, ErrTooLong
	}
	return append(append(rebuild(pdu, b, 1, extra), header...), value...), nil
}

// Lift returns pdu without our IE, and the container, as part of pdu. A PDU in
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
	return rebuild(pdu, b[:start], -1, 0), container, nil
}
