package hibs

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"
	"time"
)

// The vectors came from an independent implementation of docs/schnorr-hibs.md,
// which also lists the inputs and the order in which they draw on the stream.
func TestKnownAnswers(t *testing.T) {
	var want map[string]string
	expect(t, "vectors", json.Unmarshal(must(os.ReadFile("testdata/vectors.json")), &want), nil)

	random := stream("cellproof hibs vectors")
	cell := newNetwork("", home).cell
	root := must(GenerateRootKey(random, home, 1, after(year)))
	amfRequest := must(NewRequest(random))
	amfGrant := must(root.Issue(random, start, amfID, after(24*time.Hour), amfRequest.Share()))
	amf := must(amfRequest.AcceptAMFKey(start, root.Root(), amfID, amfGrant))
	cellRequest := must(NewRequest(random))
	cellGrant := must(amf.Issue(random, start, cell, after(10*time.Minute), cellRequest.Share()))
	key := must(cellRequest.AcceptCellKey(start, amf.Issuer(), cell, cellGrant))
	pool, signedAt := NewNoncePool(random), start.Add(1500*time.Millisecond)
	full := must(key.SignSIB1(pool, signedAt, validity, []byte("SIB1")))
	short := must(key.SignOtherSI(pool, signedAt, validity, []byte("SIB2")))
	next := must(GenerateRootKey(random, home, 2, after(2*year)))
	endorsement := must(root.Endorse(random, next.Root()))

	const wantAnswer = "000921e401f46f86754c76503d4811b38eb6d80f8e3cacda434647c6ad2f810ad4b1746858d4d145f76e7fdb0cf560845f03b1680500"
	answer := must(key.SignAnswer(pool, signedAt, validity, []byte("NAS")))
	if got := hex.EncodeToString(answer[chainSize:]); got != wantAnswer {
		t.Errorf("the answer's signature is %s, want %s", got, wantAnswer)
	}

	secret, cellNode := root.Secret(), must(key.chain.node(root.Root(), cell))
	cellPublic := encode(&cellNode.public)
	got := map[string][]byte{
		"rootSecret": secret[:], "root": root.Root().Append(nil), "rootDigest": root.key.digest[:],
		"amfShare": amfRequest.share[:], "amfGrant": amfGrant.Append(nil), "amfDigest": amf.key.digest[:],
		"issuer":    amf.Issuer().Append(nil),
		"cellShare": cellRequest.share[:], "cellGrant": cellGrant.Append(nil), "cellDigest": key.key.digest[:],
		"cellPublicKey": cellPublic[:],
		"sib1Signature": full, "shortSignature": short, "endorsement": endorsement.Append(nil),
	}
	if len(got) != len(want) {
		t.Errorf("%d values, but %d vectors", len(got), len(want))
	}
	for name, value := range got {
		if hex.EncodeToString(value) != want[name] {
			t.Errorf("%s is %x, want %s", name, value, want[name])
		}
	}

	v := NewVerifier(Trust{home, []Root{must(ParseRoot(must(hex.DecodeString(want["root"]))))}}, 0)
	expect(t, "SIB1", v.VerifySIB1(signedAt, cell, []byte("SIB1"), must(hex.DecodeString(want["sib1Signature"]))), nil)
	expect(t, "answer", v.VerifyAnswer(signedAt, cell, []byte("NAS"), answer), nil)
	expect(t, "an answer as SIB1", v.VerifySIB1(signedAt, cell, []byte("NAS"), answer), ErrSignature)
	expect(t, "other SI", v.VerifyOtherSI(signedAt, cell, []byte("SIB2"), must(hex.DecodeString(want["shortSignature"]))), nil)
}
