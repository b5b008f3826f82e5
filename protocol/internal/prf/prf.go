// Package prf is the one labelled pseudo-random function behind Cellproof's
// own keys, tokens and MACs.
package prf

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
)

// Sum returns HMAC-SHA-256 under key of the label and the parts, each
// preceded by its 16-bit length so that no two inputs run together.
func Sum(key *[32]byte, label string, parts ...[]byte) [32]byte {
	input := make([]byte, 0, 192)
	input = binary.BigEndian.AppendUint16(input, uint16(len(label)))
	input = append(input, label...)
	for _, part := range parts {
		input = binary.BigEndian.AppendUint16(input, uint16(len(part)))
		input = append(input, part...)
	}
	mac := hmac.New(sha256.New, key[:])
	mac.Write(input)
	return [32]byte(mac.Sum(input[:0]))
}

// Sum128 is the first half of [Sum].
func Sum128(key *[32]byte, label string, parts ...[]byte) [16]byte {
	sum := Sum(key, label, parts...)
	return [16]byte(sum[:16])
}
