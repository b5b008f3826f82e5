package main

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/rounds"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// batch is short enough that most rounds run without being preempted.
	batch, batches = 32, 201
	// longestSIB1 leaves room for the signature in TS 38.331 §5.2.1's 372 bytes.
	longestSIB1 = 372 - 134
	validity    = 500 * time.Millisecond
)

// timeBatch returns the microseconds of one call.
func timeBatch(f func() error) (float64, error) {
	start := time.Now()
	for range batch {
		if err := f(); err != nil {
			return 0, err
		}
	}
	return time.Since(start).Seconds() * 1e6 / batch, nil
}

// newCellKey issues one key at each level.
func newCellKey(now time.Time, cell ident.Cell) (*hibs.CellKey, hibs.Trust, error) {
	expiry, amf := hibs.ExpiryAt(now.Add(time.Hour)), ident.AMF{0xca, 0xfe, 0x00}
	root, rootErr := hibs.GenerateRootKey(rand.Reader, cell.PLMN, 1, expiry)
	forAMF, amfErr := hibs.NewRequest(rand.Reader)
	forCell, cellErr := hibs.NewRequest(rand.Reader)
	if err := cmp.Or(rootErr, amfErr, cellErr); err != nil {
		return nil, hibs.Trust{}, err
	}
	trust := hibs.Trust{Home: cell.PLMN, Roots: []hibs.Root{root.Root()}}
	grant, err := root.Issue(rand.Reader, now, amf, expiry, forAMF.Share())
	if err != nil {
		return nil, trust, err
	}
	amfKey, err := forAMF.AcceptAMFKey(now, root.Root(), amf, grant)
	if err != nil {
		return nil, trust, err
	}
	if grant, err = amfKey.Issue(rand.Reader, now, cell, expiry, forCell.Share()); err != nil {
		return nil, trust, err
	}
	key, err := forCell.AcceptCellKey(now, amfKey.Issuer(), cell, grant)
	return key, trust, err
}

// sib1 compares Schnorr-HIBS with the standard library's signatures, on the
// same message.
func (b *bench) sib1() error {
	now, cell, message := time.Now(), ident.Cell{PLMN: deploy.PLMN, NCI: 1}, make([]byte, longestSIB1)
	key, trust, err := newCellKey(now, cell)
	if err != nil {
		return err
	}
	pool, known, digest := hibs.NewNoncePool(rand.Reader), hibs.NewVerifier(trust, 0), sha256.Sum256(message)
	signature, signErr := key.SignSIB1(pool, now, validity, message)
	_, edKey, edErr := ed25519.GenerateKey(rand.Reader)
	ecKey, ecErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err := cmp.Or(signErr, edErr, ecErr); err != nil {
		return err
	}
	ecSignature, err := ecdsa.SignASN1(rand.Reader, ecKey, digest[:])
	if err != nil {
		return err
	}

	var sign, edSign, cold, warm, ecVerify samples
	sides := []struct {
		into *samples
		run  func() error
	}{
		{&sign, func() error { _, err := key.SignSIB1(pool, now, validity, message); return err }},
		{&edSign, func() error { ed25519.Sign(edKey, message); return nil }},
		{&cold, func() error { return hibs.NewVerifier(trust, 0).VerifySIB1(now, cell, message, signature) }},
		{&warm, func() error { return known.VerifySIB1(now, cell, message, signature) }},
		{&ecVerify, func() error {
			if digest := sha256.Sum256(message); !ecdsa.VerifyASN1(&ecKey.PublicKey, digest[:], ecSignature) {
				return errors.New("the ECDSA signature does not verify")
			}
			return nil
		}},
	}
	err = rounds.InTurns(batches, len(sides), func(i int) error {
		if err := pool.Fill(batch); err != nil {
			return err
		}
		each, err := timeBatch(sides[i].run)
		*sides[i].into = append(*sides[i].into, each)
		return err
	})
	if err != nil {
		return err
	}

	b.atLeast("SIB1 signing from the pool, × as fast as Ed25519", edSign.Over(sign).Median(), 20)
	b.note("%.2f µs against %.1f µs", sign.Median(), edSign.Median())
	b.atMost("SIB1 verification, nothing cached, × three ECDSA P-256", cold.Over(ecVerify).Median()/3, 0.75)
	b.note("%.1f µs against 3 × %.1f µs", cold.Median(), ecVerify.Median())
	b.atMost("SIB1 verification, known cell, × one ECDSA P-256", warm.Over(ecVerify).Median(), 0.85)
	b.note("%.1f µs against %.1f µs", warm.Median(), ecVerify.Median())
	signed := rrc.SIB1{Cell: cell, Container: (&wire.Container{SIB1Signature: signature}).Marshal()}
	b.atMost("SIB1 overhead, bytes", float64(len(signed.Encode())-len(signed.Signed())), 134)
	return nil
}
