package hibs

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func TestParentsRefuseEachBadRequestForItsOwnReason(t *testing.T) {
	n := newNetwork("parents", home)
	share := must(NewRequest(n.random)).Share()
	toAMF := func(at, end time.Duration, share Point) error {
		return errOf(n.root.Issue(n.random, start.Add(at), amfID, after(end), share))
	}
	toCell := func(at, end time.Duration, cell ident.Cell, share Point) error {
		return errOf(n.amf.Issue(n.random, start.Add(at), cell, after(end), share))
	}
	const day = 24 * time.Hour
	expect(t, "AMF key that ends with the root", toAMF(year-day, year, share), nil)
	expect(t, "AMF key that ends after it", toAMF(year-day, year+time.Second, share), ErrOutlivesParent)
	expect(t, "expired root", toAMF(year, year, share), ErrRootExpired)
	expect(t, "AMF key that has ended", toAMF(day, day, share), ErrAMFExpired)
	expect(t, "longest AMF key", toAMF(0, MaxAMFLifetime, share), nil)
	expect(t, "longer AMF key", toAMF(0, MaxAMFLifetime+time.Second, share), ErrLifetime)
	expect(t, "AMF share of small order", toAMF(0, day, identityPoint), ErrSmallOrder)
	expect(t, "AMF share off the curve", toAMF(0, day, offCurve), ErrOffCurve)

	expect(t, "cell key that ends with the AMF's", toCell(0, day, n.cell, share), nil)
	expect(t, "cell key that ends after it", toCell(0, day+time.Second, n.cell, share), ErrOutlivesParent)
	expect(t, "expired AMF key", toCell(day, day, n.cell, share), ErrAMFExpired)
	expect(t, "cell key that has ended", toCell(time.Hour, time.Hour, n.cell, share), ErrCellExpired)
	expect(t, "cell of another PLMN", toCell(0, day, ident.Cell{PLMN: partner, NCI: 1}, share), ErrForeignCell)
	expect(t, "NCI of 41 bits", toCell(0, day, ident.Cell{PLMN: home, NCI: 1 << 40}, share), ErrMalformed)
	expect(t, "cell share of small order", toCell(0, day, n.cell, identityPoint), ErrSmallOrder)
	expect(t, "cell share off the curve", toCell(0, day, n.cell, offCurve), ErrOffCurve)
}

func TestLongestLifetimesFitTheirFields(t *testing.T) {
	n := newNetwork("long", home)
	request := must(NewRequest(n.random))
	grant := must(n.root.Issue(n.random, start, amfID, after(MaxAMFLifetime), request.Share()))
	amf := must(request.AcceptAMFKey(start, n.root.Root(), amfID, grant))
	for _, lifetime := range []time.Duration{time.Second, MaxCellLifetime} {
		request := must(NewRequest(n.random))
		grant := must(amf.Issue(n.random, start, n.cell, after(lifetime), request.Share()))
		key := must(request.AcceptCellKey(start, amf.Issuer(), n.cell, grant))
		signature := must(key.SignSIB1(n.pool, start, MaxValidity, sib1))
		expect(t, lifetime.String(), n.verifier().VerifySIB1(start, n.cell, sib1, signature), nil)
	}
	tooLong := after(MaxCellLifetime + time.Second)
	expect(t, "longer cell key", errOf(amf.Issue(n.random, start, n.cell, tooLong, request.Share())), ErrLifetime)
}

func TestChildrenRefuseAnyAlteredGrant(t *testing.T) {
	n := newNetwork("children", home)
	request, issuer := must(NewRequest(n.random)), n.amf.Issuer()
	grant := must(n.amf.Issue(n.random, start, n.cell, after(time.Hour), request.Share()))
	accept := func(issuerBytes, grantBytes []byte) error {
		issuer, err := ParseIssuer(issuerBytes)
		if err != nil {
			return err
		}
		return errOf(request.AcceptCellKey(start, issuer, n.cell, must(ParseGrant(grantBytes))))
	}
	expect(t, "as granted", accept(issuer.Append(nil), grant.Append(nil)), nil)
	eachFlip(grant.Append(nil), func(bit int, flipped []byte) {
		if accept(issuer.Append(nil), flipped) == nil {
			t.Errorf("grant accepted with bit %d flipped", bit)
		}
	})
	eachFlip(issuer.Append(nil), func(bit int, flipped []byte) {
		if accept(flipped, grant.Append(nil)) == nil {
			t.Errorf("issuer accepted with bit %d flipped", bit)
		}
	})

	with := func(g Grant) error { return accept(issuer.Append(nil), g.Append(nil)) }
	expect(t, "scalar", with(Grant{grant.Expiry, grant.Commitment, groupOrder}), ErrScalarRange)
	expect(t, "small order", with(Grant{grant.Expiry, identityPoint, grant.Partial}), ErrSmallOrder)
	expect(t, "off the curve", with(Grant{grant.Expiry, offCurve, grant.Partial}), ErrOffCurve)
	expect(t, "outliving", with(Grant{issuer.Expiry + 1, grant.Commitment, grant.Partial}), ErrOutlivesParent)
	expect(t, "other cell", errOf(request.AcceptCellKey(start, issuer, ident.Cell{PLMN: home, NCI: 0x11}, grant)), ErrGrant)
}

func TestAnOverheardGrantIsNoKey(t *testing.T) {
	n := newNetwork("overheard", home)
	request := must(NewRequest(n.random))
	grant := must(n.amf.Issue(n.random, start, n.cell, after(time.Hour), request.Share()))
	chain := must(request.AcceptCellKey(start, n.amf.Issuer(), n.cell, grant)).Chain()
	signWith := func(u Scalar) error {
		sk := mustNat(&grant.Partial).Add(mustNat(&u), order)
		key := CellKey{chain, newSecretKey(must(chain.node(n.root.Root(), n.cell)).digest, sk)}
		return n.verifier().VerifySIB1(start, n.cell, sib1, must(key.SignSIB1(n.pool, start, validity, sib1)))
	}
	expect(t, "without u", signWith(Scalar{}), ErrSignature)
	expect(t, "with u", signWith(request.secret), nil)
}

// Two grants with one b satisfy p1 − p2 = (c1 − c2)·392·sk, which gives sk away.
func TestRepeatedRandomnessDoesNotGiveTheRootAway(t *testing.T) {
	n := newNetwork("clone", home)
	parent, expiry := &n.root.key, after(time.Hour)
	challenge := func(commitment Point) Scalar {
		d := hash(labelAMF, parent.digest[:], amfIdentity(amfID, expiry), commitment[:])
		return d.scalar()
	}
	leaks := func(issue func(Point) Grant) bool {
		g1, g2 := issue(must(NewRequest(n.random)).Share()), issue(must(NewRequest(n.random)).Share())
		c1, c2 := challenge(g1.Commitment), challenge(g2.Commitment)
		difference := mustNat(&g1.Partial).Sub(mustNat(&g2.Partial), order)
		return difference.Equal(mustNat(&c1).Sub(mustNat(&c2), order).Mul(parent.scaled, order)) == 1
	}
	if leaks(func(share Point) Grant { return must(n.root.Issue(stream("again"), start, amfID, expiry, share)) }) {
		t.Error("two grants reveal the root")
	}
	if !leaks(func(share Point) Grant {
		b, u := must(randomScalar(stream("again"))), must(share.decode())
		q := baseMult(&b)
		q.Add(&q, &u)
		c := challenge(encode(&q))
		return Grant{expiry, encode(&q), scalarOf(mustNat(&c).Mul(parent.scaled, order).Add(mustNat(&b), order))}
	}) {
		t.Error("the attack fails even without the hedge")
	}
}

func TestSecretsDoNotPrint(t *testing.T) {
	n := newNetwork("print", home)
	request := must(NewRequest(n.random))
	for _, holder := range []any{request, *request, n.root, *n.root, n.amf, *n.amf, n.key, *n.key} {
		if text := fmt.Sprintf("%v %+v %s", holder, holder, holder); strings.ContainsAny(text, "{[") {
			t.Errorf("%T prints its fields", holder)
		}
	}
}

func TestABatchChecksEveryKey(t *testing.T) {
	n := newNetwork("batch", home)
	batch, cell := NewBatch(n.amf.Issuer()), n.cell
	for range 3 {
		cell.NCI++
		request := must(NewRequest(n.random))
		grant := must(n.amf.Issue(n.random, start, cell, after(time.Minute), request.Share()))
		expect(t, "another cell's grant", errOf(batch.Accept(request, start, n.cell, grant)), ErrGrant)
		signature := must(must(batch.Accept(request, start, cell, grant)).SignSIB1(n.pool, start, validity, sib1))
		expect(t, "its signature", n.verifier().VerifySIB1(start, cell, sib1, signature), nil)
	}
}
