package hibs

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"github.com/cloudflare/circl/ecc/fourq"
)

var (
	identityPoint = Point{1}
	// offCurve is the least y that has no x.
	offCurve = func() (p Point) {
		for candidate := new(fourq.Point); candidate.Unmarshal((*[32]byte)(&p)); {
			p[0]++
		}
		return p
	}()
	groupOrder = func() (s Scalar) {
		fourq.Params().N.FillBytes(s[:])
		slices.Reverse(s[:])
		return s
	}()
)

// The scheme is built on this habit of circl's; a release that drops it must fail here.
func TestScalarMultCarriesTheCofactor(t *testing.T) {
	var g, zero fourq.Point
	g.SetGenerator()
	zero.SetIdentity()
	got, want := mulAdd(&Scalar{1}, &g, &zero), baseMult(&Scalar{0x88, 0x01})
	if encode(&got) != encode(&want) {
		t.Error("ScalarMult(1, G) is not 392·G")
	}
}

func TestEverySmallOrderPointIsRefused(t *testing.T) {
	if len(smallOrder()) != cofactor {
		t.Fatalf("%d points of small order, want %d", len(smallOrder()), cofactor)
	}
	for encoded := range smallOrder() {
		p, err := encoded.decode()
		expect(t, "decode", err, ErrSmallOrder)
		if p.ScalarMult(&[32]byte{1}, &p); !p.IsIdentity() {
			t.Errorf("%x is listed, but the cofactor does not kill it", encoded)
		}
	}
}

func TestAPointHasOneEncoding(t *testing.T) {
	signedZero := identityPoint
	signedZero[31] |= 0x80
	unreduced := identityPoint // y = 1 + p·i
	copy(unreduced[16:], append(bytes.Repeat([]byte{0xff}, 15), 0x7f))
	for _, alias := range []Point{signedZero, unreduced} {
		if lenient := alias; !new(fourq.Point).Unmarshal((*[32]byte)(&lenient)) {
			t.Errorf("circl alone refuses %x, so it shows nothing", alias)
		}
		expect(t, "alias of the identity", errOf(alias.decode()), ErrOffCurve)
	}
	expect(t, "off the curve", errOf(offCurve.decode()), ErrOffCurve)
}

func TestScalarsEndAtTheGroupOrder(t *testing.T) {
	largest := groupOrder
	largest[0]--
	expect(t, "N-1", errOf(largest.nat()), nil)
	expect(t, "N", errOf(groupOrder.nat()), ErrScalarRange)
	expect(t, "root secret N", errOf(NewRootKey(groupOrder, home, 1, after(year))), ErrScalarRange)
	expect(t, "root secret 0", errOf(NewRootKey(Scalar{}, home, 1, after(year))), ErrSmallOrder)
}

func TestBrokenRandomnessGivesNoKey(t *testing.T) {
	for name, source := range map[string][]byte{
		"short": {1, 2, 3},
		"zeros": make([]byte, 1<<13),
		"ones":  bytes.Repeat([]byte{0xff}, 1<<13),
	} {
		if _, err := NewRequest(bytes.NewReader(source)); err == nil {
			t.Errorf("%s: got a key", name)
		}
	}
	n := newNetwork("randomness", home)
	dry := bytes.NewReader(nil)
	expect(t, "grant", errOf(n.root.Issue(dry, start, amfID, after(year/4), n.root.Root().Public)), io.EOF)
	expect(t, "signature", errOf(n.key.SignSIB1(NewNoncePool(dry), start, validity, sib1)), io.EOF)
}
