// Package eapaka is the full authentication of EAP-AKA' (RFC 9048) as 5G uses it
// (TS 33.501 §6.1.3.1), for the lab's AUSF and for a test's phone. It has no
// fast re-authentication and no resynchronisation.
package eapaka

import (
	"crypto/hkdf"
	"crypto/sha256"
	"slices"

	"github.com/free5gc/util/ueauth"
)

// Keys are what both ends derive from one challenge.
type Keys struct {
	// Authentication is K_aut, the key of AT_MAC.
	Authentication [32]byte
	KAUSF          [32]byte
}

// Prime binds CK and IK to the serving network (TS 33.501 §A.3).
func Prime(ck, ik []byte, servingNetworkName string, autn []byte) (ckPrime, ikPrime []byte) {
	name, concealedSQN := []byte(servingNetworkName), autn[:6]
	both, err := ueauth.GetKDFValue(slices.Concat(ck, ik), ueauth.FC_FOR_CK_PRIME_IK_PRIME_DERIVATION,
		name, ueauth.KDFLen(name), concealedSQN, ueauth.KDFLen(concealedSQN))
	if err != nil {
		panic(err) // only if the function code, a constant, is not hexadecimal
	}
	return both[:16], both[16:]
}

// Derive cuts the keys from the master key (RFC 9048 §3.3), whose PRF' is
// HKDF-Expand. K_AUSF is the first half of EMSK.
func Derive(ckPrime, ikPrime []byte, identity string) Keys {
	const kAut, emsk, size = 16, 144, 208
	master, err := hkdf.Expand(sha256.New, slices.Concat(ikPrime, ckPrime), "EAP-AKA'"+identity, size)
	if err != nil {
		panic(err) // only if size, a constant, is too large
	}
	return Keys{Authentication: [32]byte(master[kAut:]), KAUSF: [32]byte(master[emsk:])}
}
