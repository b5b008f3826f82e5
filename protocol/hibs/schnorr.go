package hibs

import (
	"crypto/sha3"
	"crypto/subtle"
	"fmt"
	"io"
	"slices"

	"filippo.io/bigmod"
	"github.com/cloudflare/circl/ecc/fourq"
)

const (
	labelHedge = "cellproof/v1 hibs hedge"

	challengeSize = 16
	signatureSize = challengeSize + len(Scalar{})
)

// node is a verifier's view of one level of the hierarchy.
type node struct {
	digest digest
	public fourq.Point
}

// child derives the level below n from its identity and commitment.
func (n *node) child(label string, identity []byte, commitment Point) (node, error) {
	q, err := commitment.decode()
	if err != nil {
		return node{}, err
	}
	d := hash(label, n.digest[:], identity, commitment[:])
	c := d.scalar()
	return node{d, mulAdd(&c, &n.public, &q)}, nil
}

func (n *node) verify(signature *[signatureSize]byte, label string, header, message []byte) error {
	var h Scalar
	copy(h[:], signature[:challengeSize])
	s := Scalar(signature[challengeSize:])
	if _, err := s.nat(); err != nil {
		return err
	}
	sG := baseMult(&s)
	r := mulAdd(&h, &n.public, &sG)
	commitment := encode(&r)
	want := hash(label, n.digest[:], commitment[:], header, message)
	if subtle.ConstantTimeCompare(want[:challengeSize], h[:challengeSize]) != 1 {
		return ErrSignature
	}
	return nil
}

// secretKey is a signer's view of one level.
type secretKey struct {
	digest digest
	scaled *bigmod.Nat // 392·sk, the only form in which sk is used
}

func newSecretKey(d digest, sk *bigmod.Nat) secretKey {
	return secretKey{d, sk.Mul(cofactorNat, order)}
}

// hedge returns the stream from which to draw the secret of one grant or
// endorsement. It also depends on the key and on all that will be signed, so a
// source that repeats, as in a cloned machine, does not give the key away.
func (k *secretKey) hedge(random io.Reader, label string, signed ...[]byte) (io.Reader, error) {
	var fresh [32]byte
	if _, err := io.ReadFull(random, fresh[:]); err != nil {
		return nil, fmt.Errorf("hibs: reading randomness: %w", err)
	}
	key, input := scalarOf(k.scaled), hash(label, signed...)
	stream := sha3.NewSHAKE256()
	for _, part := range [][]byte{[]byte(labelHedge), {0}, key[:], k.digest[:], fresh[:], input[:]} {
		_, _ = stream.Write(part) // a hash does not fail
	}
	return stream, nil
}

// sign consumes n.
func (k *secretKey) sign(n nonce, label string, header, message []byte) (signature [signatureSize]byte) {
	d := hash(label, k.digest[:], n.commitment[:], header, message)
	copy(signature[:], d[:challengeSize])
	// Unlike mustNat, this keeps h on the stack. 128 bits are always in range.
	slices.Reverse(d[:challengeSize])
	h, _ := bigmod.NewNat().SetBytes(d[:challengeSize], order)
	s := scalarOf(n.secret.Sub(h.Mul(k.scaled, order), order))
	copy(signature[challengeSize:], s[:])
	return signature
}

// nonce is r and r·G. Two signatures with one nonce give the key away.
type nonce struct {
	secret     *bigmod.Nat
	commitment Point
}

func newNonce(random io.Reader) (nonce, error) {
	r, err := randomScalar(random)
	if err != nil {
		return nonce{}, err
	}
	commitment := baseMult(&r)
	return nonce{mustNat(&r), encode(&commitment)}, nil
}

// NoncePool holds nonces computed ahead of signing (Schnorr-HIBS-P, §6.3).
// They belong to no key, live in memory only and leave the pool when used.
// A pool is not safe for concurrent use.
type NoncePool struct {
	random io.Reader
	ready  []nonce
}

// NewNoncePool returns an empty pool.
func NewNoncePool(random io.Reader) *NoncePool { return &NoncePool{random: random} }

// Fill computes nonces until the pool holds size of them.
func (p *NoncePool) Fill(size int) error {
	for len(p.ready) < size {
		n, err := newNonce(p.random)
		if err != nil {
			return err
		}
		p.ready = append(p.ready, n)
	}
	return nil
}

// Len returns the number of nonces that are ready.
func (p *NoncePool) Len() int { return len(p.ready) }

func (p *NoncePool) take() (nonce, error) {
	if len(p.ready) == 0 {
		return newNonce(p.random)
	}
	last := len(p.ready) - 1
	n := p.ready[last]
	p.ready[last] = nonce{}
	p.ready = p.ready[:last]
	return n, nil
}
