// Package pdcp protects signalling and user packets with NIA2 and NEA2, as
// TS 38.323 §5.8 and §5.9 do. The header is Cellproof's own: one byte that no
// RRC message or IP packet starts with, then the whole COUNT.
package pdcp

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	markCiphered  = 0xf0
	markIntegrity = 0xf1

	headerSize = 5
	macSize    = 4
)

// The reasons for refusing a frame.
var (
	ErrUnprotected = errors.New("frame is not protected")
	ErrIntegrity   = errors.New("frame fails its integrity check")
	ErrReplayed    = errors.New("frame is a replay")
	ErrBearer      = errors.New("no such bearer")
	ErrExhausted   = errors.New("COUNT is used up")
)

// Side is the end of the radio link that an [Entity] is at. Its value is the
// DIRECTION bit of what it sends (TS 33.501 D.2.1.1).
type Side uint8

// The two ends.
const (
	UE Side = iota
	GNB
)

// Entity is one end of all bearers under one K_gNB.
type Entity struct {
	side                   Side
	signalling, user       keys
	forPackets             *algorithms
	nextSent, nextReceived [prim.MaxBearer + 1]uint32
}

// New starts every COUNT at zero, so a key gets one Entity per side.
func New(key askey.KGNB, side Side) *Entity {
	return &Entity{
		side:       side,
		signalling: keys{key.AlgorithmKey(askey.RRCCiphering), key.AlgorithmKey(askey.RRCIntegrity)},
		user:       keys{key.AlgorithmKey(askey.UserCiphering), key.AlgorithmKey(askey.UserIntegrity)},
	}
}

// IsProtected reports whether frame claims to come from an Entity.
func IsProtected(frame []byte) bool { return len(frame) > 0 && frame[0] >= markCiphered }

// Counts returns the next COUNT that a bearer will send, and the lowest that it
// will take.
func (e *Entity) Counts(bearer uint8) (sent, received uint32) {
	return e.nextSent[bearer], e.nextReceived[bearer]
}

// algorithmsOf keeps the user keys' schedules from the first packet on. Those for
// signalling are not worth their memory.
func (e *Entity) algorithmsOf(bearer uint8) *algorithms {
	if bearer == prim.Signalling {
		return e.signalling.expand()
	}
	if e.forPackets == nil {
		e.forPackets = e.user.expand()
	}
	return e.forPackets
}

// Seal protects and ciphers payload.
func (e *Entity) Seal(bearer uint8, payload []byte) ([]byte, error) {
	return e.protect(markCiphered, bearer, payload)
}

// Sign protects without ciphering, for the Security Mode Command and its
// answer (TS 38.331 §5.3.4.3).
func (e *Entity) Sign(payload []byte) ([]byte, error) {
	return e.protect(markIntegrity, prim.Signalling, payload)
}

func (e *Entity) protect(mark, bearer uint8, payload []byte) ([]byte, error) {
	if bearer > prim.MaxBearer {
		return nil, ErrBearer
	}
	count, k := e.nextSent[bearer], e.algorithmsOf(bearer)
	if count == 1<<32-1 {
		return nil, ErrExhausted
	}
	e.nextSent[bearer]++
	frame := append(make([]byte, 0, headerSize+len(payload)+macSize), mark)
	frame = append(binary.BigEndian.AppendUint32(frame, count), payload...)
	input := inputOf(count, bearer, e.side)
	frame = append(frame, k.nia2(input, frame)...)
	if mark == markCiphered {
		k.nea2(input, frame[headerSize:])
	}
	return frame, nil
}

// Open checks a frame and returns its payload. COUNT may skip but not go back.
func (e *Entity) Open(bearer uint8, received []byte) ([]byte, error) {
	if bearer > prim.MaxBearer {
		return nil, ErrBearer
	}
	if len(received) < headerSize+macSize || !IsProtected(received) {
		return nil, ErrUnprotected
	}
	frame := append([]byte(nil), received...)
	count, k, peer := binary.BigEndian.Uint32(frame[1:]), e.algorithmsOf(bearer), 1-e.side
	input := inputOf(count, bearer, peer)
	if frame[0] == markCiphered {
		k.nea2(input, frame[headerSize:])
	}
	end := len(frame) - macSize
	switch mac := k.nia2(input, frame[:end]); {
	case subtle.ConstantTimeCompare(mac, frame[end:]) != 1:
		return nil, ErrIntegrity
	case count < e.nextReceived[bearer] || count == 1<<32-1:
		return nil, ErrReplayed
	}
	e.nextReceived[bearer] = count + 1
	return frame[headerSize:end], nil
}
