package hibs

import (
	"testing"
	"time"
)

func TestNoNonceIsUsedTwiceAsThePoolEmptiesAndRefills(t *testing.T) {
	n := newNetwork("pool", home)
	v, seen := n.verifier(), map[string]bool{}
	for range 3 {
		expect(t, "fill", n.pool.Fill(8), nil)
		for i := range 12 {
			// With one message and time, equal nonces would give equal signatures.
			signature := n.sign(start)
			expect(t, "verify", v.VerifySIB1(start, n.cell, sib1, signature), nil)
			if seen[string(signature)] || n.pool.Len() != max(7-i, 0) {
				t.Fatalf("signature %d: repeated %v, %d nonces left", i, seen[string(signature)], n.pool.Len())
			}
			seen[string(signature)] = true
		}
	}
	for _, used := range n.pool.ready[:cap(n.pool.ready)] {
		if used.secret != nil {
			t.Fatal("a used nonce is still in the pool's memory")
		}
	}
}

// Two signatures with one r satisfy s1 − s2 = (h2 − h1)·392·sk.
func TestOnlyAReusedNonceGivesTheKeyAway(t *testing.T) {
	n := newNetwork("reuse", home)
	leaks := func(first, second *NoncePool) bool {
		a := must(n.key.SignSIB1(first, start, validity, sib1))
		b := must(n.key.SignSIB1(second, start.Add(time.Second), validity, sib1))
		var h1, h2 Scalar
		copy(h1[:], a[81:97])
		copy(h2[:], b[81:97])
		difference := mustNat((*Scalar)(a[97:])).Sub(mustNat((*Scalar)(b[97:])), order)
		return difference.Equal(mustNat(&h2).Sub(mustNat(&h1), order).Mul(n.key.key.scaled, order)) == 1
	}
	expect(t, "fill", n.pool.Fill(2), nil)
	if leaks(n.pool, n.pool) {
		t.Error("two signatures from one pool reveal the key")
	}
	if !leaks(NewNoncePool(stream("same")), NewNoncePool(stream("same"))) {
		t.Error("the attack fails even with a reused nonce")
	}
}
