package hibs

import (
	"crypto/sha256"
	"fmt"
	"io"
	"math/big"
	"slices"
	"sync"

	"filippo.io/bigmod"
	"github.com/cloudflare/circl/ecc/fourq"
)

// cofactor is FourQ's. circl's ScalarMult(k, Q) returns 392·k·Q, so the scheme
// takes 392·H as its challenges: a verifier then needs no scalar arithmetic.
const cofactor = 392

// Point is a FourQ point in its 32-byte encoding.
type Point [32]byte

// Scalar is a little-endian number below the group order.
type Scalar [32]byte

var (
	order = func() *bigmod.Modulus {
		m, err := bigmod.NewModulus(fourq.Params().N.Bytes())
		if err != nil {
			panic(err)
		}
		return m
	}()
	cofactorNat = mustNat(&Scalar{cofactor & 0xff, cofactor >> 8})
)

// nat converts s for constant-time arithmetic, if it is in range.
func (s *Scalar) nat() (*bigmod.Nat, error) {
	bigEndian := *s
	slices.Reverse(bigEndian[:])
	// NewNat would take room for 2,048 bits, which here escapes to the heap.
	n, err := new(bigmod.Nat).SetBytes(bigEndian[:], order)
	if err != nil {
		return nil, ErrScalarRange
	}
	return n, nil
}

// mustNat is for scalars that are in range by construction.
func mustNat(s *Scalar) *bigmod.Nat {
	n, err := s.nat()
	if err != nil {
		panic(err)
	}
	return n
}

func scalarOf(n *bigmod.Nat) (s Scalar) {
	bigEndian := n.Bytes(order)
	slices.Reverse(bigEndian)
	copy(s[:], bigEndian)
	return s
}

// randomScalar is uniform by rejection; the order is just under 2^246.
func randomScalar(random io.Reader) (Scalar, error) {
	for range 128 {
		var s Scalar
		if _, err := io.ReadFull(random, s[:31]); err != nil {
			return s, fmt.Errorf("hibs: reading randomness: %w", err)
		}
		s[30] &= 0x3f
		if n, err := s.nat(); err == nil && n.IsZero() == 0 {
			return s, nil
		}
	}
	return Scalar{}, fmt.Errorf("hibs: the source of randomness gives no usable scalar")
}

func baseMult(s *Scalar) (p fourq.Point) {
	p.ScalarBaseMult((*[32]byte)(s))
	return p
}

// mulAdd returns 392·k·p + q.
func mulAdd(k *Scalar, p, q *fourq.Point) (sum fourq.Point) {
	sum.ScalarMult((*[32]byte)(k), p)
	sum.Add(&sum, q)
	return sum
}

func encode(p *fourq.Point) (out Point) {
	p.Marshal((*[32]byte)(&out))
	return out
}

// decode takes its receiver by value because circl writes to its input.
func (in Point) decode() (p fourq.Point, err error) {
	// circl also decodes non-canonical encodings.
	if !p.Unmarshal((*[32]byte)(&in)) || encode(&p) != in {
		return p, ErrOffCurve
	}
	if smallOrder()[in] {
		return p, ErrSmallOrder
	}
	return p, nil
}

// smallOrder lists the 392 points that the cofactor kills. A look-up costs far
// less than the multiplication that would show the same.
var smallOrder = sync.OnceValue(func() map[Point]bool {
	// p + 392·k·p with k = -1/392 leaves only the small-order part of p.
	n := fourq.Params().N
	var k Scalar
	new(big.Int).ModInverse(big.NewInt(-cofactor), n).FillBytes(k[:])
	slices.Reverse(k[:])

	group := make([]fourq.Point, 1, cofactor)
	group[0].SetIdentity()
	seen := map[Point]bool{encode(&group[0]): true}
	// Points with a real y reach only half of the group, so y = re + i.
	for re := 0; re < 256 && len(group) < cofactor; re++ {
		var p fourq.Point
		if !p.Unmarshal(&[32]byte{0: byte(re), 16: 1}) {
			continue
		}
		generator := mulAdd(&k, &p, &p)
		for i := 0; i < len(group); i++ {
			var next fourq.Point
			next.Add(&group[i], &generator)
			if e := encode(&next); !seen[e] {
				seen[e] = true
				group = append(group, next)
			}
		}
	}
	return seen
})

// digest commits to a chain of identities and commitments from the root down.
type digest [sha256.Size]byte

// hash is SHA-256 over the label, a zero byte and the parts. Every part but
// the last has a length that the label fixes.
func hash(label string, parts ...[]byte) digest {
	input := append(append(make([]byte, 0, 512), label...), 0)
	for _, part := range parts {
		input = append(input, part...)
	}
	return sha256.Sum256(input)
}

// scalar keeps 240 bits, which is always below the group order.
func (d *digest) scalar() (s Scalar) {
	copy(s[:30], d[:])
	return s
}
