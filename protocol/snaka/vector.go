package snaka

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/free5gc/util/milenage"
	"github.com/free5gc/util/ueauth"
)

// MaxSQN is the largest sequence number (TS 33.102 §6.3.7).
const MaxSQN = 1<<48 - 1

var (
	// ErrMAC reports an AUTN that was not made from these credentials and this challenge.
	ErrMAC = errors.New("the MAC in AUTN does not verify")
	// ErrOtherNetwork reports a vector whose XRES* does not follow from the given name.
	ErrOtherNetwork = errors.New("the vector was made for another serving network")
)

// Credentials are a subscriber's long-term Milenage secrets.
type Credentials struct{ K, OPc [16]byte }

// Format keeps the secrets out of logs.
func (Credentials) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte("(credentials)")) }

// Vector is a 5G home environment authentication vector (TS 33.501 §6.1.3.2).
type Vector struct {
	RAND, AUTN, XRESStar [16]byte
	KAUSF                [32]byte
}

// NewVector makes a standard, unbound vector. amf is the authentication
// management field.
func (c Credentials) NewVector(servingNetworkName string, rand [16]byte, sqn uint64, amf [2]byte) (Vector, error) {
	return c.vector(servingNetworkName, rand, rand, sqn, amf)
}

// Rebind turns a standard vector into the bound one with the same RAND,
// sequence number and management field. It refuses a vector that these
// credentials and this name did not make.
func (c Credentials) Rebind(servingNetworkName string, standard Vector) (Vector, error) {
	expected, sqn, err := c.Verify(servingNetworkName, standard.RAND, standard.RAND, standard.AUTN)
	if err != nil {
		return Vector{}, err
	}
	if subtle.ConstantTimeCompare(expected.XRESStar[:], standard.XRESStar[:]) != 1 {
		return Vector{}, ErrOtherNetwork
	}
	challenge := Bind(servingNetworkName, standard.RAND)
	return c.vector(servingNetworkName, standard.RAND, challenge, sqn, [2]byte(standard.AUTN[6:8]))
}

// Verify checks autn as a USIM that is given challenge does: rand itself in
// standard AKA, R1 in bound AKA. It returns the vector that autn belongs to,
// and its sequence number, whose freshness the caller judges.
func (c Credentials) Verify(servingNetworkName string, rand, challenge, autn [16]byte) (Vector, uint64, error) {
	sqn, _, ik, ck, res, err := milenage.GenerateKeysWithAUTN(c.OPc[:], c.K[:], challenge[:], autn[:])
	if err != nil {
		// Not wrapped: the library's error spells out the correct MAC.
		return Vector{}, 0, ErrMAC
	}
	v, err := derive(servingNetworkName, rand, autn, ck, ik, res)
	return v, binary.BigEndian.Uint64(slices.Concat([]byte{0, 0}, sqn)), err
}

func (c Credentials) vector(name string, rand, challenge [16]byte, sqn uint64, amf [2]byte) (Vector, error) {
	if sqn > MaxSQN {
		return Vector{}, errors.New("the sequence number does not fit in 48 bits")
	}
	sqnBytes := binary.BigEndian.AppendUint64(nil, sqn)[2:]
	ik, ck, res, autn, err := milenage.GenerateAKAParameters(c.OPc[:], c.K[:], challenge[:], sqnBytes, amf[:])
	if err != nil {
		return Vector{}, fmt.Errorf("running Milenage: %w", err)
	}
	return derive(name, rand, [16]byte(autn), ck, ik, res)
}

// derive computes XRES* (TS 33.501 §A.4) and K_AUSF (§A.2).
func derive(servingNetworkName string, rand, autn [16]byte, ck, ik, res []byte) (Vector, error) {
	key, name, concealedSQN := slices.Concat(ck, ik), []byte(servingNetworkName), autn[:6]
	xresStar, err := ueauth.GetKDFValue(key, ueauth.FC_FOR_RES_STAR_XRES_STAR_DERIVATION,
		name, ueauth.KDFLen(name), rand[:], ueauth.KDFLen(rand[:]), res, ueauth.KDFLen(res))
	if err != nil {
		return Vector{}, fmt.Errorf("deriving XRES*: %w", err)
	}
	kausf, err := ueauth.GetKDFValue(key, ueauth.FC_FOR_KAUSF_DERIVATION,
		name, ueauth.KDFLen(name), concealedSQN, ueauth.KDFLen(concealedSQN))
	if err != nil {
		return Vector{}, fmt.Errorf("deriving K_AUSF: %w", err)
	}
	return Vector{RAND: rand, AUTN: autn, XRESStar: [16]byte(xresStar[16:]), KAUSF: [32]byte(kausf)}, nil
}
