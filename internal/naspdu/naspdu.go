// Package naspdu reads the little of a 5GMM message (TS 24.501 §9.1.1) that the
// state machines need, and checks its MAC. Any bytes may be given.
package naspdu

import (
	"crypto/subtle"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/security"
	"github.com/free5gc/util/ueauth"
)

// The security header types (§9.3.1).
const (
	Plain     = nas.SecurityHeaderTypePlainNas
	Protected = nas.SecurityHeaderTypeIntegrityProtected
	Ciphered  = nas.SecurityHeaderTypeIntegrityProtectedAndCiphered
	// Command and Complete are those of the Security Mode procedure alone.
	Command  = nas.SecurityHeaderTypeIntegrityProtectedWithNew5gNasSecurityContext
	Complete = nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext
)

// The offsets in a protected message, and in a plain one.
const (
	macAt, sequenceAt, innerAt = 2, 6, 7
	typeAt, firstIEAt          = 2, 3
)

// Header returns the type of protection. What is too short to have any is plain.
func Header(message []byte) uint8 {
	if len(message) < innerAt {
		return Plain
	}
	return message[1] & 0x0f
}

// IsPlain reports a message without protection.
func IsPlain(message []byte) bool { return len(message) > 0 && Header(message) == Plain }

// Read returns the type and the first byte of IEs of a message that is not
// ciphered, or zeros.
func Read(message []byte) (messageType, firstIE uint8) {
	switch Header(message) {
	case Plain:
	case Protected, Command:
		message = message[innerAt:]
	default:
		return 0, 0
	}
	if len(message) <= typeAt || message[0] != nasMessage.Epd5GSMobilityManagementMessage || message[1] != Plain {
		return 0, 0
	}
	if len(message) > firstIEAt {
		firstIE = message[firstIEAt]
	}
	return message[typeAt], firstIE
}

// IsSecurityModeCommand checks the type too, since the MAC does not cover the header.
func IsSecurityModeCommand(message []byte) bool {
	messageType, _ := Read(message)
	return Header(message) == Command && messageType == nas.MsgTypeSecurityModeCommand
}

// Count returns the first NAS COUNT from least on that has the sequence number
// of a protected message (§4.4.3.1).
func Count(message []byte, least uint32) uint32 {
	return least + uint32(message[sequenceAt]-uint8(least))
}

// Integrity checks downlink messages under one K_NASint. Its zero value, which
// also stands for NIA0, verifies nothing.
type Integrity struct {
	algorithm uint8
	key       [16]byte
}

// NewIntegrity derives the key for the algorithm that a Security Mode Command
// selects (TS 33.501 A.8).
func NewIntegrity(kamf [32]byte, command []byte) Integrity {
	_, algorithms := Read(command)
	use, algorithm := []byte{security.NNASIntAlg}, []byte{algorithms & 0x07}
	key, err := ueauth.GetKDFValue(kamf[:], ueauth.FC_FOR_ALGORITHM_KEY_DERIVATION, use, ueauth.KDFLen(use), algorithm, ueauth.KDFLen(algorithm))
	if err != nil {
		panic(err) // only for an FC that is not hexadecimal
	}
	return Integrity{algorithm[0], [16]byte(key[16:])}
}

// Known reports whether it can verify anything.
func (i *Integrity) Known() bool { return i.algorithm != security.AlgIntegrity128NIA0 }

// Verifies checks the MAC of a protected message with this COUNT.
func (i *Integrity) Verifies(message []byte, count uint32) bool {
	if !i.Known() {
		return false
	}
	mac, err := security.NASMacCalculate(i.algorithm, i.key, count, security.Bearer3GPP, security.DirectionDownlink, message[sequenceAt:])
	return err == nil && subtle.ConstantTimeCompare(mac, message[macAt:sequenceAt]) == 1
}
