package keyfile

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func publicKey(n byte) ed25519.PublicKey { return bytes.Repeat([]byte{n}, ed25519.PublicKeySize) }

func TestRevokedMemberReturnsOnlyWithANewKey(t *testing.T) {
	e, id := NewEnrolment(home), gnb(1, 32)
	expect(t, "unknown", errOf(e.GNB(id)), ErrNotEnrolled)
	expect(t, "revoking the unknown", e.RevokeGNB(id), ErrNotEnrolled)
	expect(t, "enrol", errors.Join(e.EnrolGNB(id, publicKey(1)), e.EnrolAMF(amfID, publicKey(1))), nil)
	expect(t, "other length", errOf(e.GNB(gnb(1, 24))), ErrNotEnrolled)
	expect(t, "other PLMN", errOf(e.AMF(partner, amfID)), ErrNotEnrolled)
	expect(t, "again", e.EnrolGNB(id, publicKey(2)), ErrEnrolled)
	expect(t, "revoke", errors.Join(e.RevokeGNB(id), e.RevokeAMF(amfID)), nil)
	expect(t, "revoked gNB", errOf(e.GNB(id)), ErrRevoked)
	expect(t, "revoked AMF", errOf(e.AMF(home, amfID)), ErrRevoked)
	expect(t, "old key", e.EnrolGNB(id, publicKey(1)), ErrRevoked)
	expect(t, "new key", e.EnrolGNB(id, publicKey(2)), nil)
	if !must(e.GNB(id)).Equal(publicKey(2)) {
		t.Error("the old key is still listed")
	}
}

func TestAGNBIsRefusedExactlyWhenItWouldShareCells(t *testing.T) {
	random, e, refused := rand.New(rand.NewPCG(1, 2)), NewEnrolment(home), 0
	var active []ident.GNB
	for i := range 2000 {
		bits := 22 + random.IntN(11)
		id := gnb(random.Uint32N(4096)>>(32-bits), uint8(bits))
		shares := slices.ContainsFunc(active, func(o ident.GNB) bool { return o.Owns(id.Cell(0)) || id.Owns(o.Cell(0)) })
		key := publicKey(byte(i))
		key[0] = byte(i >> 8)
		if err := e.EnrolGNB(id, key); (err != nil) != shares {
			t.Fatalf("%v beside %v: %v", id, active, err)
		}
		if shares {
			refused++
		} else if active = append(active, id); len(active) > 5 {
			expect(t, "revoke twice", errors.Join(e.RevokeGNB(active[0]), e.RevokeGNB(active[0])), nil)
			active = active[1:]
		}
	}
	if refused < 100 || refused > 1900 {
		t.Errorf("%d of 2000 overlapped, which shows little", refused)
	}
}

func TestWatchFollowsChangesAndOutlastsDamage(t *testing.T) {
	n, id := provision(t), gnb(1, 32)
	path := n.EnrolmentFile()
	var reports []error
	w := must(WatchEnrolment(path, func(err error) { reports = append(reports, err) }))
	lookUp := func() error {
		w.polled = time.Time{} // as if the interval had passed
		return errOf(w.GNB(id))
	}
	good := must(os.ReadFile(path))
	expect(t, "at first", lookUp(), nil)
	expect(t, "revoke", UpdateEnrolment(path, func(e *Enrolment) error { return e.RevokeGNB(id) }), nil)
	w.polled = time.Now().Add(time.Hour)
	expect(t, "before the next poll", errOf(w.GNB(id)), nil)
	expect(t, "after it", lookUp(), ErrRevoked)

	for i, damage := range []func() error{
		func() error { return Replace(path, []byte("gnbs: [")) },
		func() error { return os.Remove(path) },
	} {
		expect(t, "damage", damage(), nil)
		for range 3 {
			expect(t, "old list", lookUp(), ErrRevoked)
		}
		if len(reports) != i+1 {
			t.Errorf("reports after damage %d: %v", i, reports)
		}
	}
	expect(t, "restore", Create(path, good), nil)
	expect(t, "restored", lookUp(), nil)

	stamp := must(os.Stat(path)).ModTime()
	expect(t, "edit", os.WriteFile(path, bytes.Replace(good, []byte("id: 1\n"), []byte("id: 2\n"), 1), 0o600), nil)
	expect(t, "chtimes", os.Chtimes(path, stamp, stamp), nil)
	expect(t, "same inode, size and time", lookUp(), ErrNotEnrolled)
}
