package hibs

import (
	"bytes"
	"testing"
	"time"
)

func FuzzOnlyTheSignedBytesVerify(f *testing.F) {
	n := newNetwork("fuzz", home)
	full, short := n.sign(start), must(n.key.SignOtherSI(n.pool, start, validity, sib1))
	f.Add(sib1, full)
	f.Add(sib1, short)
	v := n.verifier()
	expect(f, "seed", v.VerifySIB1(start, n.cell, sib1, full), nil)
	f.Fuzz(func(t *testing.T, message, signature []byte) {
		genuine := func(want []byte) bool { return bytes.Equal(message, sib1) && bytes.Equal(signature, want) }
		if err := v.VerifySIB1(start, n.cell, message, signature); (err == nil) != genuine(full) {
			t.Errorf("SIB1: %v", err)
		}
		if err := v.VerifyOtherSI(start, n.cell, message, signature); (err == nil) != genuine(short) {
			t.Errorf("other SI: %v", err)
		}
	})
}

func roundTrip[T interface{ Append([]byte) []byte }](t *testing.T, b []byte, parse func([]byte) (T, error)) {
	if value, err := parse(b); err == nil && !bytes.Equal(value.Append(nil), b) {
		t.Errorf("%T encodes as %x", value, value.Append(nil))
	}
}

func FuzzWhatParsesEncodesTheSame(f *testing.F) {
	n := newNetwork("fuzz", home)
	f.Add(n.root.Root().Append(nil))
	f.Add(n.amf.Issuer().Append(nil))
	f.Add(n.endorse(n.root.Root()).Append(nil))
	f.Add(must(n.amf.Issue(n.random, start, n.cell, after(time.Hour), n.root.Root().Public)).Append(nil))
	f.Add(n.sign(start))
	f.Fuzz(func(t *testing.T, b []byte) {
		roundTrip(t, b, ParseRoot)
		roundTrip(t, b, ParseIssuer)
		roundTrip(t, b, ParseEndorsement)
		roundTrip(t, b, ParseGrant)
		if chain, _, err := ParseSIB1Signature(b); err == nil && !bytes.Equal(chain.append(nil), b[:chainSize]) {
			t.Errorf("the chain encodes as %x", chain.append(nil))
		}
	})
}
