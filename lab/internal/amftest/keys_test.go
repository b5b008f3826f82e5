package amftest

import (
	"crypto/ed25519"
	"crypto/rand"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// keyRequest is signed with key, under the next sequence number.
func (r *raw) keyRequest(key ed25519.PrivateKey, cell ident.Cell, share hibs.Point) []byte {
	r.setup.Sequence++
	request := wire.Container{Sequence: r.setup.Sequence, KeyRequests: wire.KeyRequest{Cell: cell, Share: share}.Append(nil)}
	request.Signature = ed25519.Sign(key, wire.KeyRequestTranscript(r.id, r.setup.Challenge, request.Sequence, request.KeyRequests))
	return ngapie.Private(request.Marshal())
}

func TestEachBadKeyRequestHasItsOwnCause(t *testing.T) {
	d := start(t, deploy.Plan{})
	amf, own, other := d.AMFs[0], d.Keys.GNBs[0], d.Keys.GNBs[1]
	secret := must(hibs.NewRequest(rand.Reader))
	g, cell, share := connect(t, amf, own.ID), own.ID.Cell(7), secret.Share()

	good := g.keyRequest(own.Key, cell, share)
	answer := fieldsOf(g.ask(good))
	issuer := must(hibs.ParseIssuer(answer.Issuer))
	if _, err := secret.AcceptCellKey(time.Now(), issuer, cell, must(wire.ParseKeyGrants(answer.KeyGrants))[0]); err != nil || issuer.Root != d.Keys.Root {
		t.Fatalf("the good request's key: %v, under %+v", err, issuer.Root)
	}

	stranger := connect(t, amf, ident.GNB{PLMN: own.ID.PLMN, ID: 99, Bits: own.ID.Bits})
	for _, c := range []struct {
		from    *raw
		request []byte
		want    wire.Cause
	}{
		{g, good, wire.CauseReplayed},
		{connect(t, amf, own.ID), good, wire.CauseSignature}, // on another association
		{g, g.keyRequest(other.Key, cell, share), wire.CauseSignature},
		{g, g.keyRequest(own.Key, other.ID.Cell(0), share), wire.CauseForeignCell},
		{g, g.keyRequest(own.Key, cell, hibs.Point{1}), wire.CauseBadShare}, // the identity
		{g, ngapie.Private((&wire.Container{Sequence: 99, KeyRequests: []byte{1}}).Marshal()), wire.CauseMalformed},
		{stranger, stranger.keyRequest(own.Key, stranger.id.Cell(0), share), wire.CauseNotEnrolled},
	} {
		if got := fieldsOf(c.from.ask(c.request)); got.Cause != c.want || got.KeyGrants != nil {
			t.Errorf("got %q, want %q", got.Cause, c.want)
		}
	}

	if err := keyfile.UpdateEnrolment(d.Keys.EnrolmentFile(), func(e *keyfile.Enrolment) error { return e.RevokeGNB(own.ID) }); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the revocation applies", func() bool { return fieldsOf(g.ask(g.keyRequest(own.Key, cell, share))).Cause == wire.CauseRevoked })
	logged(t, amf, `event=key-refused gnb="208-93/0x1/24" ue="-" detail="the gNB is revoked"`)
}

func TestWithThePKGDownTheAMFIssuesUntilItsOwnKeyEnds(t *testing.T) {
	d := start(t, deploy.Plan{}, "keys.amfLifetime=12s")
	if err := d.PKG.Stop(); err != nil {
		t.Fatal(err)
	}
	own, share := d.Keys.GNBs[0], must(hibs.NewRequest(rand.Reader)).Share()
	g, end := connect(t, d.AMFs[0], own.ID), must(d.AMFs[0].Status()).KeyExpiry
	ask := func() wire.Container { return fieldsOf(g.ask(g.keyRequest(own.Key, own.ID.Cell(0), share))) }
	if grants := must(wire.ParseKeyGrants(ask().KeyGrants)); len(grants) != 1 || !grants[0].Expiry.Time().Equal(end) {
		t.Errorf("a cell key should end with its parent, at %v: %+v", end, grants)
	}
	eventually(t, "the AMF refuses", func() bool { return ask().Cause == wire.CauseNoKey })
	if time.Now().Before(end) {
		t.Error("the AMF stopped early")
	}
	if err := d.PKG.Start(); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the AMF issues again", func() bool { return ask().KeyGrants != nil })
}

func TestAFloodOfKeyRequestsStopsNobodyElse(t *testing.T) {
	d := start(t, deploy.Plan{}, "keys.maxRate=50")
	own := d.Keys.GNBs[3]
	flooder := connect(t, d.AMFs[0], own.ID)
	request := flooder.keyRequest(own.Key, own.ID.Cell(0), must(hibs.NewRequest(rand.Reader)).Share())
	go func() {
		for buffer := make([]byte, 4096); ; {
			if _, err := flooder.link.Read(buffer); err != nil {
				return
			}
		}
	}()
	go func() {
		for range 200_000 {
			if _, err := flooder.link.Write(request); err != nil {
				return
			}
		}
	}()
	counted(t, d.AMFs[0], "key-deferred", 1000)
	carriesOn(t, served(t, d)) // whose gNBs need keys too
}

func TestAGNBThatStopsReadingIsCutOffAndStopsNobodyElse(t *testing.T) {
	d := start(t, deploy.Plan{}, "amf.logLevel=warn")
	w, deaf := served(t, d), connect(t, d.AMFs[0], d.Keys.GNBs[3].ID)
	// Each of these is answered, from a worker.
	request := must(ngapie.Add(must(ngapmsg.SetupRequest(deaf.id, "deaf", 1)), (&wire.Container{Defences: everything}).Marshal()))
	go func() {
		for range 20_000 {
			if _, err := deaf.link.Write(request); err != nil {
				return
			}
		}
	}()
	eventually(t, "the AMF has dropped it", func() bool { return len(must(d.AMFs[0].Status()).GNBs) == 2 })
	carriesOn(t, w)
}
