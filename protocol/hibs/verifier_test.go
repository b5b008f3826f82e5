package hibs

import (
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func TestSignatureStatesItsChainAndStamp(t *testing.T) {
	n := newNetwork("claims", home)
	at := start.Add(1234 * time.Millisecond)
	signature := n.sign(at)
	chain, stamp, err := ParseSIB1Signature(signature)
	if err != nil || len(signature) != 129 || chain != n.key.Chain() || !stamp.SignedAt.Equal(at) || stamp.Validity != validity {
		t.Errorf("%d bytes, chain %v, stamp %v, error %v", len(signature), chain, stamp, err)
	}
}

func TestEveryFlippedBitIsRefused(t *testing.T) {
	n := newNetwork("flips", home)
	signature, short := n.sign(start), must(n.key.SignOtherSI(n.pool, start, validity, sib1))
	// So lax a clock leaves the stamp to the signature alone.
	verifier := func() *Verifier { return NewVerifier(n.verifier().Trust(), year) }
	known := verifier()
	expect(t, "unaltered", known.VerifySIB1(start, n.cell, sib1, signature), nil)
	eachFlip(signature, func(bit int, flipped []byte) {
		if verifier().VerifySIB1(start, n.cell, sib1, flipped) == nil || known.VerifySIB1(start, n.cell, sib1, flipped) == nil {
			t.Errorf("accepted with signature bit %d flipped", bit)
		}
	})
	eachFlip(sib1, func(_ int, flipped []byte) {
		expect(t, "altered SIB1", known.VerifySIB1(start, n.cell, flipped, signature), ErrSignature)
	})
	eachFlip(short, func(bit int, flipped []byte) {
		if known.VerifyOtherSI(start, n.cell, sib1, flipped) == nil {
			t.Errorf("accepted with short signature bit %d flipped", bit)
		}
	})
	expect(t, "short form after all those failures", known.VerifyOtherSI(start, n.cell, sib1, short), nil)
}

func TestSignatureHoldsOnlyInItsTime(t *testing.T) {
	n := newNetwork("time", home)
	signedAt := start.Add(time.Minute)
	signature, v := n.sign(signedAt), n.verifier()
	for age, want := range map[time.Duration]error{
		-tolerance - time.Millisecond:           ErrFromFuture,
		-tolerance:                              nil,
		validity + tolerance:                    nil,
		validity + tolerance + time.Millisecond: ErrStale,
		9 * time.Minute:                         ErrCellExpired,
		24 * time.Hour:                          ErrAMFExpired,
		year:                                    ErrRootExpired,
	} {
		expect(t, age.String(), v.VerifySIB1(signedAt.Add(age), n.cell, sib1, signature), want)
	}
	careless := NewVerifier(v.Trust(), time.Hour)
	expect(t, "replay to a UE without the bound", careless.VerifySIB1(signedAt.Add(time.Minute), n.cell, sib1, signature), nil)

	end := start.Add(10 * time.Minute)
	last := n.sign(end.Add(-time.Millisecond))
	expect(t, "last millisecond", v.VerifySIB1(end.Add(-time.Millisecond), n.cell, sib1, last), nil)
	expect(t, "fresh stamp, cached chain, ended key", v.VerifySIB1(end, n.cell, sib1, last), ErrCellExpired)
	expect(t, "signing with an ended key", errOf(n.key.SignSIB1(n.pool, end, validity, sib1)), ErrCellExpired)
	expect(t, "Δt beyond its field", errOf(n.key.SignSIB1(n.pool, start, MaxValidity+time.Millisecond, sib1)), ErrLifetime)
}

func TestSignatureHoldsOnlyForItsCell(t *testing.T) {
	n, visited := newNetwork("cell", home), newNetwork("visited", partner)
	signature, v := n.sign(start), n.verifier()
	expect(t, "own cell", v.VerifySIB1(start, n.cell, sib1, signature), nil)
	expect(t, "neighbour", v.VerifySIB1(start, ident.Cell{PLMN: home, NCI: 0x11}, sib1, signature), ErrSignature)
	expect(t, "NCI that encodes the same", v.VerifySIB1(start, ident.Cell{PLMN: home, NCI: 1<<40 | 0x10}, sib1, signature), ErrMalformed)
	expect(t, "unknown PLMN", v.VerifySIB1(start, visited.cell, sib1, signature), ErrUnknownRoot)
	expect(t, "trusted other PLMN", visited.verifier().VerifySIB1(start, visited.cell, sib1, signature), ErrSignature)

	rogue := newNetwork("rogue", home)
	expect(t, "rogue's own hierarchy", v.VerifySIB1(start, n.cell, sib1, rogue.sign(start)), ErrSignature)
	expect(t, "UE that trusts the rogue's root", rogue.verifier().VerifySIB1(start, n.cell, sib1, rogue.sign(start)), nil)
}

func TestEachBadFieldHasItsOwnReason(t *testing.T) {
	n := newNetwork("fields", home)
	signature := n.sign(start)
	verify := func(signature []byte) error { return n.verifier().VerifySIB1(start, n.cell, sib1, signature) }
	patched := func(offset int, value []byte) error {
		altered := slices.Clone(signature)
		copy(altered[offset:], value)
		return verify(altered)
	}
	expect(t, "root serial", patched(0, []byte{2}), ErrUnknownRoot)
	expect(t, "cell expiry before 1970", patched(4, make([]byte, 4)), ErrMalformed)
	expect(t, "AMF expiry", patched(4, after(year+time.Second).append(nil)), ErrOutlivesParent)
	for _, commitment := range []int{8, 43} {
		expect(t, "small order", patched(commitment, identityPoint[:]), ErrSmallOrder)
		expect(t, "off the curve", patched(commitment, offCurve[:]), ErrOffCurve)
	}
	expect(t, "cut", verify(signature[1:]), ErrMalformed)
	expect(t, "extended", verify(append(slices.Clone(signature), 0)), ErrMalformed)

	s := Scalar(signature[97:])
	alias := s
	slices.Reverse(alias[:])
	new(big.Int).Add(new(big.Int).SetBytes(alias[:]), new(big.Int).SetBytes(order.Nat().Bytes(order))).FillBytes(alias[:])
	slices.Reverse(alias[:])
	if a, b := baseMult(&s), baseMult(&alias); encode(&a) != encode(&b) {
		t.Error("s + N would not have verified anyway")
	}
	expect(t, "s + N", patched(97, alias[:]), ErrScalarRange)
}

// The holder of a stolen AMF key skips the checks of Issue.
func TestStolenAMFKeyCannotOutliveItself(t *testing.T) {
	n := newNetwork("stolen", home)
	forge := func(now time.Time, end Expiry) error {
		request, chain := must(NewRequest(n.random)), n.key.Chain()
		grant := must(n.amf.key.issue(n.random, labelCell, cellIdentity(n.cell, end), end, request.Share()))
		chain.CellExpiry, chain.CellCommitment = end, grant.Commitment
		public := must(chain.node(n.root.Root(), n.cell))
		key := CellKey{chain, must(request.complete(&public, grant.Partial))}
		return n.verifier().VerifySIB1(now, n.cell, sib1, must(key.SignSIB1(n.pool, now, validity, sib1)))
	}
	expect(t, "within its life", forge(start, after(24*time.Hour)), nil)
	expect(t, "beyond it", forge(start.Add(25*time.Hour), after(26*time.Hour)), ErrAMFExpired)
	if forge(start, after(26*time.Hour)) == nil {
		t.Error("accepted a cell key that outlives its parent")
	}
}

func TestShortFormNeedsAVerifiedSIB1(t *testing.T) {
	n := newNetwork("short", home)
	v, full, short := n.verifier(), n.sign(start), must(n.key.SignOtherSI(n.pool, start, validity, sib1))
	expect(t, "before SIB1", v.VerifyOtherSI(start, n.cell, sib1, short), ErrUnknownCell)
	expect(t, "SIB1", v.VerifySIB1(start, n.cell, sib1, full), nil)
	expect(t, "after SIB1", v.VerifyOtherSI(start, n.cell, sib1, short), nil)
	expect(t, "late", v.VerifyOtherSI(start.Add(time.Second), n.cell, sib1, short), ErrStale)
	expect(t, "ended key", v.VerifyOtherSI(start.Add(time.Hour), n.cell, sib1, short), ErrCellExpired)
	expect(t, "full form", v.VerifyOtherSI(start, n.cell, sib1, full), ErrMalformed)
	expect(t, "SIB1's passed as short", v.VerifyOtherSI(start, n.cell, sib1, full[chainSize:]), ErrSignature)
	expect(t, "short passed as SIB1's", v.VerifySIB1(start, n.cell, sib1, slices.Concat(full[:chainSize], short)), ErrSignature)

	n.key = n.keyFor(n.cell)
	expect(t, "SIB1 under the next key", v.VerifySIB1(start, n.cell, sib1, n.sign(start)), nil)
	expect(t, "short under the next key", v.VerifyOtherSI(start, n.cell, sib1, must(n.key.SignOtherSI(n.pool, start, validity, sib1))), nil)
}

func TestCacheKeepsOnlyTheLatestVerifiedCells(t *testing.T) {
	n := newNetwork("cache", home)
	v, first := n.verifier(), n.sign(start)
	cell := func(i uint64) ident.Cell { return ident.Cell{PLMN: home, NCI: 0x100 + i} }
	for i := range uint64(2 * maxCachedCells) {
		expect(t, "serving cell", v.VerifySIB1(start, n.cell, sib1, first), nil)
		expect(t, "new cell", v.VerifySIB1(start, cell(i), sib1, must(n.keyFor(cell(i)).SignSIB1(n.pool, start, validity, sib1))), nil)
	}
	for i := range uint64(2 * maxCachedCells) {
		expect(t, "forged cell", v.VerifySIB1(start, cell(1000+i), sib1, first), ErrSignature)
	}
	if len(v.cache) != maxCachedCells || v.cached(n.cell) < 0 || v.cached(cell(0)) >= 0 || v.cached(cell(1000)) >= 0 {
		t.Errorf("the cache holds %d cells, and not the right ones", len(v.cache))
	}
}
