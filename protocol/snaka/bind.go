// Package snaka binds 5G-AKA to the name of the serving network.
//
// In TS 33.501 the name enters only the keys above CK and IK, so a UE accepts
// a challenge that was made for any network. Here the home network and the UE
// both give Milenage R1 = Bind(name, R) in place of the challenge R. Under
// different names their R1 differ, and the USIM reports a MAC failure.
//
// R still travels as RAND, and goes into RES* and HXRES*. The USIM, the
// serving network and all message formats stay as they are.
package snaka

import "github.com/free5gc/amf/cellproof/protocol/internal/prf"

const bindLabel = "cellproof/v1 bound aka"

// Bind returns R1, the challenge that Milenage gets when rand is on the wire.
func Bind(servingNetworkName string, rand [16]byte) [16]byte {
	// The mobile equipment shares no secret with the home network yet, so the
	// PRF serves as a hash, under the zero key.
	return prf.Sum128(new([32]byte), bindLabel, []byte(servingNetworkName), rand[:])
}
