package hibs

import (
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func (n *network) endorse(root Root) Endorsement { return must(n.root.Endorse(n.random, root)) }

func TestUELearnsASuccessorAndKeepsThePredecessor(t *testing.T) {
	n := newNetwork("rotation", home)
	v, old := n.verifier(), n.sign(start)
	next := must(GenerateRootKey(n.random, home, 2, after(2*year)))
	e := n.endorse(next.Root())
	n.useRoot(next)
	expect(t, "before learning", v.VerifySIB1(start, n.cell, sib1, n.sign(start)), ErrUnknownRoot)
	if !must(v.Learn(start, e)) || must(v.Learn(start, e)) {
		t.Error("the root must be new once")
	}
	expect(t, "new root", v.VerifySIB1(start, n.cell, sib1, n.sign(start)), nil)
	expect(t, "old root", v.VerifySIB1(start, n.cell, sib1, old), nil)

	third := must(GenerateRootKey(n.random, home, 3, after(3*year))).Root()
	must(v.Learn(start.Add(year), n.endorse(third)))
	if got := v.Trust().Roots; !slices.Equal(got, []Root{next.Root(), third}) {
		t.Errorf("after the first root's end the store is %v", got)
	}
}

func TestPartnersRootHoldsForItsPLMNOnly(t *testing.T) {
	n, visited := newNetwork("home", home), newNetwork("visited", partner)
	v := n.verifier()
	expect(t, "uncertified", v.VerifySIB1(start, visited.cell, sib1, visited.sign(start)), ErrUnknownRoot)
	must(v.Learn(start, n.endorse(visited.root.Root())))
	expect(t, "certified", v.VerifySIB1(start, visited.cell, sib1, visited.sign(start)), nil)

	elsewhere := must(GenerateRootKey(n.random, ident.PLMN{0x99, 0xf9, 0x99}, 1, after(year))).Root()
	expect(t, "partner as endorser", errOf(v.Learn(start, visited.endorse(elsewhere))), ErrSignature)

	visited.cell = n.cell
	visited.useRoot(must(NewRootKey(visited.root.Secret(), home, 1, after(year))))
	expect(t, "partner's secret at a home cell", v.VerifySIB1(start, n.cell, sib1, visited.sign(start)), ErrSignature)
	expect(t, "UE that trusts it there", visited.verifier().VerifySIB1(start, n.cell, sib1, visited.sign(start)), nil)
}

func TestBadEndorsementsChangeNothing(t *testing.T) {
	n := newNetwork("endorsements", home)
	v := n.verifier()
	root := func(serial uint8, end time.Duration) Root {
		return must(GenerateRootKey(n.random, home, serial, after(end))).Root()
	}
	good := n.endorse(root(2, 2*year))
	eachFlip(good.Append(nil), func(bit int, flipped []byte) {
		if e, err := ParseEndorsement(flipped); err == nil && (e.Verify(n.root.Root()) == nil || errOf(v.Learn(start, e)) == nil) {
			t.Errorf("accepted with bit %d flipped", bit)
		}
	})
	expect(t, "unknown signer", errOf(v.Learn(start, Endorsement{good.Root, 9, good.Signature})), ErrEndorser)
	expect(t, "expired signer", errOf(v.Learn(start.Add(year), good)), ErrRootExpired)
	expect(t, "expired root", errOf(v.Learn(start, n.endorse(root(2, 0)))), ErrRootExpired)
	expect(t, "a home root's serial", errOf(v.Learn(start, n.endorse(root(1, 2*year)))), ErrSerialInUse)
	if got := v.Trust().Roots; !slices.Equal(got, []Root{n.root.Root()}) {
		t.Errorf("the store became %v", got)
	}
	expect(t, "unaltered", errOf(v.Learn(start, must(ParseEndorsement(good.Append(nil))))), nil)
}

func TestReplacedPartnerRootStaysOut(t *testing.T) {
	n, visited := newNetwork("home", home), newNetwork("visited", partner)
	v, old, signature := n.verifier(), n.endorse(visited.root.Root()), visited.sign(start)
	must(v.Learn(start, old))
	expect(t, "before", v.VerifySIB1(start, visited.cell, sib1, signature), nil)
	must(v.Learn(start, n.endorse(must(GenerateRootKey(n.random, partner, 1, after(year+time.Hour))).Root())))
	expect(t, "replayed endorsement", errOf(v.Learn(start, old)), ErrSerialInUse)
	expect(t, "chain that was cached", v.VerifySIB1(start, visited.cell, sib1, signature), ErrSignature)
}

func TestTrustStoreIsBounded(t *testing.T) {
	n := newNetwork("full", home)
	v := n.verifier()
	learn := func(serial int) error {
		return errOf(v.Learn(start, n.endorse(Root{partner, uint8(serial), after(year), n.root.Root().Public})))
	}
	for serial := range maxRoots - 1 {
		expect(t, "with room", learn(serial), nil)
	}
	expect(t, "without", learn(maxRoots-1), ErrTrustFull)
}
