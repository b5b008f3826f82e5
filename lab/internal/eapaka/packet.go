package eapaka

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
)

// Codes, type, subtype and attributes (RFC 3748 §4, RFC 4187 §11, RFC 9048 §8).
const (
	codeRequest, codeResponse, codeSuccess, codeFailure = 1, 2, 3, 4

	typeAKAPrime, subtypeChallenge = 50, 1

	atRAND, atAUTN, atRES, atMAC, atKDFInput, atKDF = 1, 2, 3, 11, 23, 24

	// identifier never changes, as each conversation has one request.
	identifier = 1
	headerSize = 8
	macSize    = 16
)

// ErrMalformed reports a packet that is not the expected AKA'-Challenge.
var ErrMalformed = errors.New("the EAP packet is not an AKA'-Challenge")

// Result returns EAP-Success or EAP-Failure.
func Result(success bool) []byte {
	if success {
		return []byte{codeSuccess, identifier, 0, 4}
	}
	return []byte{codeFailure, identifier, 0, 4}
}

// Request builds the server's challenge.
func (k Keys) Request(rand, autn []byte, servingNetworkName string) []byte {
	const defaultKDF = 1
	return k.packet(codeRequest, attribute(atRAND, 0, rand), attribute(atAUTN, 0, autn),
		attribute(atKDF, defaultKDF, nil), attribute(atKDFInput, len(servingNetworkName), []byte(servingNetworkName)))
}

// Response builds the peer's answer.
func (k Keys) Response(res []byte) []byte {
	return k.packet(codeResponse, attribute(atRES, 8*len(res), res))
}

// ReadRequest returns what the USIM needs. [Keys.Verify] comes afterwards.
func ReadRequest(packet []byte) (rand, autn []byte, err error) {
	rand, autn = find(packet, codeRequest, atRAND), find(packet, codeRequest, atAUTN)
	if len(rand) != 16 || len(autn) != 16 {
		return nil, nil, ErrMalformed
	}
	return rand, autn, nil
}

// Accepts reports whether packet is a response with this RES and a good MAC.
func (k Keys) Accepts(packet, xres []byte) bool {
	return hmac.Equal(find(packet, codeResponse, atRES), xres) && k.Verify(packet)
}

// Verify checks AT_MAC, which covers the packet with zeros in its place.
func (k Keys) Verify(packet []byte) bool {
	if len(packet) < headerSize {
		return false
	}
	blank := bytes.Clone(packet)
	field := find(blank, packet[0], atMAC)
	claimed := bytes.Clone(field)
	clear(field)
	return hmac.Equal(claimed, k.mac(blank))
}

func (k Keys) mac(packet []byte) []byte {
	h := hmac.New(sha256.New, k.Authentication[:])
	h.Write(packet)
	return h.Sum(nil)[:macSize]
}

func (k Keys) packet(code byte, attributes ...[]byte) []byte {
	p := slices.Concat([]byte{code, identifier, 0, 0, typeAKAPrime, subtypeChallenge, 0, 0},
		slices.Concat(attributes...), attribute(atMAC, 0, make([]byte, macSize)))
	binary.BigEndian.PutUint16(p[2:], uint16(len(p)))
	copy(p[len(p)-macSize:], k.mac(p))
	return p
}

// attribute is a type, a length in words, 16 bits whose meaning depends on the
// type, and the padded value.
func attribute(kind byte, field int, value []byte) []byte {
	words := 1 + (len(value)+3)/4
	a := make([]byte, 4*words)
	a[0], a[1] = kind, byte(words)
	binary.BigEndian.PutUint16(a[2:], uint16(field))
	copy(a[4:], value)
	return a
}

// find returns an attribute's padded value, as part of packet, or nil.
func find(packet []byte, code, kind byte) []byte {
	if len(packet) < headerSize || packet[0] != code || packet[4] != typeAKAPrime || packet[5] != subtypeChallenge {
		return nil
	}
	for rest := packet[headerSize:]; len(rest) >= 4; {
		size := 4 * int(rest[1])
		if size == 0 || size > len(rest) {
			break
		}
		if rest[0] == kind {
			return rest[4:size]
		}
		rest = rest[size:]
	}
	return nil
}
