package keyfile

import (
	"crypto/rand"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestSuccessorIsAnnouncedBeforeItIssues(t *testing.T) {
	n := provision(t)
	expect(t, "rotate", n.Rotate(rand.Reader, start.Add(day), 30*day, 400*day), nil)
	roots := must(LoadRoots(n.RootFile()))
	for at, want := range map[time.Duration]struct {
		serial       uint8
		endorsements int
	}{-day: {1, 1}, 31*day - 1: {1, 1}, 31 * day: {2, 1}, 365 * day: {2, 0}} {
		now := start.Add(at)
		if serial, e := must(roots.Issuing(now)).Root().Serial, roots.Endorsements(now); serial != want.serial || len(e) != want.endorsements {
			t.Errorf("at %v: root %d issues, with %d endorsements", at, serial, len(e))
		}
	}
	expect(t, "after both", errOf(roots.Issuing(start.Add(431*day))), hibs.ErrRootExpired)
}

func TestUEFollowsRotationsPastTheLastSerial(t *testing.T) {
	roots := must(NewRoots(rand.Reader, start, home, 3*day))
	ue, visited := hibs.NewVerifier(roots.Trust(start), 0), newRoot(partner, 1, 1000*day)
	expect(t, "certify", roots.Certify(rand.Reader, start, visited), nil)
	for i := range time.Duration(260) {
		now := start.Add(i * day)
		expect(t, "rotate", roots.Rotate(rand.Reader, now, time.Hour, 3*day), nil)
		if i%2 == 0 {
			continue // the UE is away and misses one
		}
		roots = must(parseRoots("f.yaml", must(roots.encode())))
		for _, e := range roots.Endorsements(now) {
			must(ue.Learn(now, e))
		}
		if known := ue.Trust().Roots; !slices.Contains(known, roots.Newest().Key.Root()) || !slices.Contains(known, visited) {
			t.Fatalf("after rotation %d the UE knows %v", i, known)
		}
	}
}

func TestRotationLeavesNoGap(t *testing.T) {
	roots := must(NewRoots(rand.Reader, start, home, 10*day))
	expectText(t, roots.Rotate(rand.Reader, start, 10*day, day), "before the overlap would end")
	expectText(t, roots.Rotate(rand.Reader, start, -day, day), "negative")
	expectText(t, roots.Rotate(rand.Reader, start, 0, 100*365*day), "before 2106")
	if len(roots.Home) != 1 {
		t.Fatal("a refused rotation changed the roots")
	}
	expect(t, "after the end", roots.Rotate(rand.Reader, start.Add(11*day), 0, day), nil)
	if len(roots.Home) != 1 || roots.Newest().Key.Root().Serial != 2 || roots.Newest().Endorsement != nil {
		t.Errorf("an expired root stays, or endorses: %v", roots.Home)
	}
}

func TestStolenRootCanBeDeletedByHand(t *testing.T) {
	firstEntry := regexp.MustCompile(`  - plmn: 208-93\n    serial: 1\n(    .*\n)+`)
	roots := must(parseRoots("f.yaml", firstEntry.ReplaceAll(v1("root"), nil)))
	if trusted := roots.Trust(start).Roots; len(trusted) != 2 || trusted[0].Serial != 2 || trusted[1].PLMN != partner {
		t.Errorf("UEs would trust %v", trusted)
	}
}

func TestCertifyRefusesWhatNoUEWouldLearn(t *testing.T) {
	roots, visited := must(NewRoots(rand.Reader, start, home, 10*day)), newRoot(partner, 1, 20*day)
	certify := func(root hibs.Root) error { return roots.Certify(rand.Reader, start, root) }
	expectText(t, certify(newRoot(home, 9, day)), "home network")
	expect(t, "expired partner", certify(newRoot(partner, 1, 0)), hibs.ErrRootExpired)
	expect(t, "expired home", roots.Certify(rand.Reader, start.Add(10*day), visited), hibs.ErrRootExpired)
	expect(t, "first", certify(visited), nil)
	expect(t, "the same again", certify(visited), nil)
	expect(t, "earlier", certify(newRoot(partner, 1, day)), hibs.ErrSerialInUse)
	expect(t, "later", certify(newRoot(partner, 1, 30*day)), nil)
	if len(roots.Partners) != 1 || roots.Partners[0].Root == visited {
		t.Errorf("the partners are %v", roots.Partners)
	}
}

func TestFullestFileFitsOneContainer(t *testing.T) {
	roots := must(NewRoots(rand.Reader, start, home, day))
	for serial := range uint8(100) {
		if err := roots.Rotate(rand.Reader, start, 0, day); (err == nil) != (serial < maxHomeRoots-1) {
			t.Fatalf("rotation %d: %v", serial, err)
		}
		if err := roots.Certify(rand.Reader, start, newRoot(partner, serial, day)); (err == nil) != (serial < maxPartnerRoots) {
			t.Fatalf("partner %d: %v", serial, err)
		}
	}
	if n := len(must(parseRoots("f.yaml", must(roots.encode()))).Endorsements(start)); n > wire.MaxEndorsements {
		t.Errorf("%d endorsements", n)
	}
}
