package wire

import (
	"encoding/binary"
	"fmt"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

const macFieldSize = 3 + len(Container{}.MAC)

// Marshal encodes the container. It panics on a field that its length cannot
// describe, which no value of the right kind is.
func (c *Container) Marshal() []byte {
	e := append(make(encoder, 0, 128), Version)
	e.number(typeDefences, 2, uint32(c.Defences))
	e.cell(typeCell, c.Cell)
	e.number(typeSequence, 4, c.Sequence)
	e.number(typeHop, 4, uint32(c.Hop))
	e.fixed(typeChallenge, c.Challenge[:])
	e.fixed(typeToken, c.Token[:])
	e.fixed(typeRecovery, c.Recovery[:])
	e.fixed(typeProof, c.Proof[:])
	e.fixed(typeT1, c.T1[:])
	e.fixed(typeT2, c.T2[:])
	e.bytes(typeSealed, c.Sealed)
	e.number(typeCause, 1, uint32(c.Cause))
	e.cell(typeSuspect, c.Suspect)
	e.number(typeFeatures, 2, uint32(c.Features))
	e.number(typeCount, 4, c.Count)
	e.bytes(typeSIB1Signature, c.SIB1Signature)
	e.bytes(typeShortSignature, c.ShortSignature)
	e.bytes(typeIssuer, c.Issuer)
	e.bytes(typeSignature, c.Signature)
	e.number(typeXnStep, 1, uint32(c.XnStep))
	e.number(typeXnSource, 4, c.XnSource)
	e.fixed(typeXnKey, c.XnKey[:])
	e.number(typeXnNCC, 1, uint32(c.XnNCC))
	e.fixed(typeSalt, c.Salt[:])
	e.number(typeSent, 4, c.Sent)
	e.fixed(typeKey, c.Key[:])
	e.bytes(typeKeyRequests, c.KeyRequests)
	e.bytes(typeKeyGrants, c.KeyGrants)
	e.bytes(typeEndorsements, c.Endorsements)
	e.bytes(typeForUE, c.ForUE)
	e.bytes(typeXnPayload, c.XnPayload)
	e.bytes(typeXnTunnels, c.XnTunnels)
	e.bytes(typeForwarded, c.Forwarded)
	e.fixed(typeMAC, c.MAC[:])
	return e
}

// AppendMAC adds the MAC field to a container that was encoded without one.
func AppendMAC(encoded []byte, mac [16]byte) []byte {
	e := encoder(encoded)
	e.bytes(typeMAC, mac[:])
	return e
}

// Covered returns the part of an encoded container that its MAC covers. That
// includes fields unknown to this version.
func Covered(encoded []byte) []byte { return encoded[:max(len(encoded)-macFieldSize, 0)] }

type encoder []byte

func (e *encoder) bytes(fieldType byte, value []byte) {
	switch n := len(value); {
	case n == 0:
		return
	case fieldType < firstLongType && n <= 0xff:
		*e = append(*e, fieldType, byte(n))
	case fieldType >= firstLongType && n <= 0xffff:
		*e = append(*e, fieldType, byte(n>>8), byte(n))
	default:
		panic(ErrLength)
	}
	*e = append(*e, value...)
}

// fixed leaves out a value of zeros, in time that does not depend on it.
func (e *encoder) fixed(fieldType byte, value []byte) {
	var set uint64
	for i := 0; i < len(value); i += 8 {
		set |= binary.LittleEndian.Uint64(value[i:])
	}
	if set != 0 {
		e.bytes(fieldType, value)
	}
}

func (e *encoder) number(fieldType byte, size int, value uint32) {
	if value != 0 {
		var b [4]byte
		binary.BigEndian.PutUint32(b[:], value)
		e.bytes(fieldType, b[4-size:])
	}
}

func (e *encoder) cell(fieldType byte, cell ident.Cell) {
	b := cell.Bytes()
	e.fixed(fieldType, b[:])
}

// Parse decodes a container. No bytes at all are a container without fields,
// and so is what comes back with an error.
func Parse(encoded []byte) (c Container, err error) {
	switch {
	case len(encoded) == 0:
		return c, nil
	case len(encoded) > MaxSize:
		return c, ErrTooLong
	case encoded[0] != Version:
		return c, fmt.Errorf("%w: %d", ErrVersion, encoded[0])
	}
	previous := -1
	for rest := encoded[1:]; len(rest) > 0; {
		fieldType, header := rest[0], 2
		if fieldType >= firstLongType {
			header = 3
		}
		if len(rest) < header {
			return Container{}, ErrTruncated
		}
		end := header + int(bigEndian(rest[1:header]))
		switch {
		case len(rest) < end:
			return Container{}, ErrTruncated
		case int(fieldType) <= previous:
			return Container{}, fmt.Errorf("%w: type %#02x", ErrOrder, fieldType)
		case !c.set(fieldType, rest[header:end:end]):
			return Container{}, fmt.Errorf("%w: type %#02x", ErrLength, fieldType)
		}
		previous, rest = int(fieldType), rest[end:]
	}
	return c, nil
}

// set stores one field and reports whether its length is right.
func (c *Container) set(fieldType byte, v []byte) bool {
	size := len(v)
	switch fieldType {
	case typeDefences:
		c.Defences, size = policy.Defences(bigEndian(v)), 2
	case typeCell:
		c.Cell, size = cellOf(v), ident.CellSize
	case typeSequence:
		c.Sequence, size = bigEndian(v), 4
	case typeHop:
		c.Hop, size = askey.Hop(bigEndian(v)), 4
	case typeChallenge:
		size = fill(c.Challenge[:], v)
	case typeToken:
		size = fill(c.Token[:], v)
	case typeRecovery:
		size = fill(c.Recovery[:], v)
	case typeProof:
		size = fill(c.Proof[:], v)
	case typeT1:
		size = fill(c.T1[:], v)
	case typeT2:
		size = fill(c.T2[:], v)
	case typeSealed:
		c.Sealed = v
	case typeCause:
		c.Cause, size = Cause(bigEndian(v)), 1
	case typeSuspect:
		c.Suspect, size = cellOf(v), ident.CellSize
	case typeFeatures:
		c.Features, size = Features(bigEndian(v)), 2
	case typeCount:
		c.Count, size = bigEndian(v), 4
	case typeSIB1Signature:
		c.SIB1Signature = v
	case typeShortSignature:
		c.ShortSignature = v
	case typeIssuer:
		c.Issuer = v
	case typeSignature:
		c.Signature = v
	case typeXnStep:
		c.XnStep, size = XnStep(bigEndian(v)), 1
	case typeXnSource:
		c.XnSource, size = bigEndian(v), 4
	case typeXnKey:
		size = fill(c.XnKey[:], v)
	case typeXnNCC:
		c.XnNCC, size = uint8(bigEndian(v)), 1
	case typeSalt:
		size = fill(c.Salt[:], v)
	case typeSent:
		c.Sent, size = bigEndian(v), 4
	case typeKey:
		size = fill(c.Key[:], v)
	case typeKeyRequests:
		c.KeyRequests = v
	case typeKeyGrants:
		c.KeyGrants = v
	case typeEndorsements:
		c.Endorsements = v
	case typeForUE:
		c.ForUE = v
	case typeXnPayload:
		c.XnPayload = v
	case typeXnTunnels:
		c.XnTunnels = v
	case typeForwarded:
		c.Forwarded = v
	case typeMAC:
		size = fill(c.MAC[:], v)
	}
	return size == len(v)
}

// fill copies v to field and returns the length that v should have had.
func fill(field, v []byte) int {
	copy(field, v)
	return len(field)
}

func bigEndian(v []byte) (n uint32) {
	for _, b := range v {
		n = n<<8 | uint32(b)
	}
	return n
}

func cellOf(v []byte) ident.Cell {
	var b [ident.CellSize]byte
	copy(b[:], v)
	return ident.CellFromBytes(b)
}
