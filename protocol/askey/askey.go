// Package askey derives the access stratum's keys as in TS 33.501 Annex A, and
// mixes the nonces T1 and T2 into K_gNB after an Xn handover.
//
// It departs from the paper in two ways: a nonce has 128 bits, because the old
// gNB could search 32 offline, and the nonces go into K_gNB itself, so that
// the next horizontal derivation is out of the old gNB's reach too.
//
// Reference: Miller et al., "Systematic Improvement of Access-Stratum Security
// in Mobile Networks", §4.
package askey

import (
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"

	"github.com/free5gc/util/ueauth"

	"github.com/free5gc/amf/cellproof/protocol/internal/prf"
)

const (
	labelMix   = "cellproof/v1 xn kgnb"
	labelRetry = "cellproof/v1 xn retry"
	labelCheck = "cellproof/v1 key check"

	fcKGNBStar = "70" // TS 33.501 A.11
	access3GPP = 0x01 // A.9
	algorithm2 = 0x02 // NEA2 and NIA2
)

// KAMF is the key that the UE shares with its AMF.
type KAMF [32]byte

// KGNB is a key of the access stratum's chain: K_gNB, K_gNB* or NH.
type KGNB [32]byte

// Equal compares in constant time.
func (k KGNB) Equal(other KGNB) bool { return subtle.ConstantTimeCompare(k[:], other[:]) == 1 }

// Check returns a key check value, by which people can tell that two ends hold
// the same key without seeing it.
func Check(k KGNB) string {
	sum := prf.Sum((*[32]byte)(&k), labelCheck)
	return hex.EncodeToString(sum[:6])
}

// Nonce is T1 or T2. The zero Nonce stands for one that is not in use.
type Nonce [16]byte

// IsZero reports, in constant time, whether the nonce is absent.
func (n Nonce) IsZero() bool { return subtle.ConstantTimeCompare(n[:], make([]byte, len(n))) == 1 }

// kdf is the generic function of TS 33.220 B.2.
func kdf(key [32]byte, fc string, parameters ...[]byte) [32]byte {
	withLengths := make([][]byte, 0, 2*len(parameters))
	for _, p := range parameters {
		withLengths = append(withLengths, p, ueauth.KDFLen(p))
	}
	out, err := ueauth.GetKDFValue(key[:], fc, withLengths...)
	if err != nil {
		panic(err) // only for an FC that is not hexadecimal
	}
	return [32]byte(out)
}

// InitialKey returns the K_gNB of a new connection (A.9).
func (k KAMF) InitialKey(uplinkNASCount uint32) KGNB {
	return kdf(k, ueauth.FC_FOR_KGNB_KN3IWF_DERIVATION, binary.BigEndian.AppendUint32(nil, uplinkNASCount), []byte{access3GPP})
}

// NextHop returns the NH after previous, an NH or the initial K_gNB (A.10).
func (k KAMF) NextHop(previous KGNB) KGNB { return kdf(k, ueauth.FC_FOR_NH_DERIVATION, previous[:]) }

// Star returns K_gNB* for a target cell (A.11): horizontal from K_gNB, vertical
// from NH.
func (k KGNB) Star(pci uint16, arfcnDL uint32) KGNB {
	return kdf(k, fcKGNBStar, binary.BigEndian.AppendUint16(nil, pci), binary.BigEndian.AppendUint32(nil, arfcnDL)[1:])
}

// Mix returns the final K_gNB of an Xn handover whose K_gNB* is k.
func (k KGNB) Mix(t1, t2 Nonce) KGNB {
	if t1.IsZero() && t2.IsZero() {
		return k
	}
	return prf.Sum((*[32]byte)(&k), labelMix, t1[:], t2[:])
}

// Salted returns the K_gNB* of a retried Xn handover, for which A.11 would give
// k again. The zero salt, of a first try, leaves it as it is.
func (k KGNB) Salted(salt Nonce) KGNB {
	if salt.IsZero() {
		return k
	}
	return prf.Sum((*[32]byte)(&k), labelRetry, salt[:])
}

// Use is an algorithm type distinguisher (A.8).
type Use byte

// The four keys under one K_gNB.
const (
	RRCCiphering Use = iota + 3
	RRCIntegrity
	UserCiphering
	UserIntegrity
)

// AlgorithmKey returns the key for NEA2 or NIA2 (A.8).
func (k KGNB) AlgorithmKey(use Use) [16]byte {
	key := kdf(k, ueauth.FC_FOR_ALGORITHM_KEY_DERIVATION, []byte{byte(use)}, []byte{algorithm2})
	return [16]byte(key[16:])
}
