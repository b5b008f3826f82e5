package hibs

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"testing"
	"time"
)

// longestSIB1 is the 372 bytes of TS 38.331 §5.2.1, less the 134 that signing
// adds. The baselines sign the same.
var longestSIB1 = make([]byte, 372-134)

func BenchmarkSignSIB1(b *testing.B) {
	n := newNetwork("bench", home)
	expect(b, "fill", n.pool.Fill(1024), nil)
	// Real refills, although untimed, would take 30 times as long as the run.
	// Spent nonces give wrong signatures for exactly the same work.
	spent := append([]nonce(nil), n.pool.ready...)
	b.ReportAllocs()
	for b.Loop() {
		if n.pool.Len() == 0 {
			n.pool.ready = append(n.pool.ready, spent...)
		}
		must(n.key.SignSIB1(n.pool, start, validity, longestSIB1))
	}
}

func BenchmarkSignSIB1EmptyPool(b *testing.B) {
	n, pool := newNetwork("bench", home), NewNoncePool(rand.Reader)
	for b.Loop() {
		must(n.key.SignSIB1(pool, start, validity, longestSIB1))
	}
}

func BenchmarkEd25519Sign(b *testing.B) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	for b.Loop() {
		ed25519.Sign(key, longestSIB1)
	}
}

func benchmarkVerify(b *testing.B, cached bool) {
	n := newNetwork("bench", home)
	v, signature := n.verifier(), must(n.key.SignSIB1(n.pool, start, validity, longestSIB1))
	b.ReportAllocs()
	for b.Loop() {
		if !cached {
			v.cache = v.cache[:0]
		}
		if err := v.VerifySIB1(start, n.cell, longestSIB1, signature); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkVerifySIB1Cold(b *testing.B)  { benchmarkVerify(b, false) }
func BenchmarkVerifySIB1Known(b *testing.B) { benchmarkVerify(b, true) }

func BenchmarkECDSAVerify(b *testing.B) {
	key, d := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), sha256.Sum256(longestSIB1)
	signature := must(ecdsa.SignASN1(rand.Reader, key, d[:]))
	for b.Loop() {
		if d := sha256.Sum256(longestSIB1); !ecdsa.VerifyASN1(&key.PublicKey, d[:], signature) {
			b.Fatal("the signature does not verify")
		}
	}
}

func BenchmarkIssueCellKey(b *testing.B) {
	n := newNetwork("bench", home)
	share, expiry := must(NewRequest(n.random)).Share(), after(time.Hour)
	for b.Loop() {
		must(n.amf.Issue(rand.Reader, start, n.cell, expiry, share))
	}
}

func BenchmarkBaseMult(b *testing.B) {
	s := must(randomScalar(rand.Reader))
	for b.Loop() {
		baseMult(&s)
	}
}
