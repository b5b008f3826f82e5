package ueransim

import (
	"bytes"
	"crypto/ed25519"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// lostNothing checks that no cell was ever without a key that the UE believes.
func lostNothing(t *testing.T, ue *network.UE, gnbs ...*network.GNB) {
	t.Helper()
	equal(t, "expired cell keys", total(gnbs, "key-expired"), 0)
	equal(t, "SIB1s rejected", ue.Events("sib1-rejected"), 0)
}

func awaitNextKey(gnb *network.GNB) { gnb.AwaitEvents("key-installed", gnb.Events("key-installed")+1) }

func TestUERANSIMKeySupply(t *testing.T) {
	needs(t)
	scenario(t, "failover-between-replicas", options{}, func(t *testing.T, n *network.Network) {
		o := n.Operate(network.Hierarchy{Replicas: 2, AMFLifetime: "6s", CellLifetime: "4s"})
		gnbs := n.StartGNBs(build{}, build{})
		ue := n.StartUE(0, build{})

		o.PKGs[0].Kill()
		lastOfTheFirst := n.AMF().KeyExpiry
		t.Log(n.AwaitAMFLog("New AMF key", ":8808"))
		time.Sleep(time.Until(lastOfTheFirst))
		awaitNextKey(gnbs[siteB])
		handOver(t, n, ue, gnbs[siteA], "xn", gnbs[siteB])
		lostNothing(t, ue, gnbs...)
	})

	// The twin: with no replica, the cells last as long as the AMF's key.
	scenario(t, "outage-of-the-only-PKG", options{UEs: 2}, func(t *testing.T, n *network.Network) {
		o := n.Operate(network.Hierarchy{Replicas: 1, AMFLifetime: "10s", CellLifetime: "3s"})
		o.PKGs[0].Kill()
		end := n.AMF().KeyExpiry
		gnb := n.StartGNBs(build{})[siteA]
		ue := n.StartUE(0, build{})
		awaitNextKey(gnb)
		t.Log(n.AwaitAMFLog("No PKG renews the AMF key"))
		if left := time.Until(end); left < time.Second {
			t.Errorf("the warning left only %v", left)
		}
		lostNothing(t, ue, gnb)

		gnb.AwaitEvents("key-expired", 1)
		equal(t, "the cell's key lasted as long as the AMF's", time.Now().Before(end), false)
		gnb.AwaitLog(wire.CauseNoKey.String())
		late := n.LaunchUE(1, build{})
		staysOff(t, late)

		o.StartPKG(0)
		late.AwaitService()
		servedBy(t, late, gnb)
	})

	scenario(t, "AMF-restart", options{}, func(t *testing.T, n *network.Network) {
		o := n.Operate(network.Hierarchy{Replicas: 1, AMFLifetime: "24h", CellLifetime: "10m"})
		gnb := n.StartGNBs(build{})[siteA]
		ue := n.StartUE(0, build{})
		key := gnb.Protection().Cells[0]

		o.AMF.Kill()
		o.StartAMF()
		ue.AwaitService()
		servedBy(t, ue, gnb)
		equal(t, "the cell's key", gnb.Protection().Cells[0], key)
		equal(t, "keys from the new AMF", n.AMF().Events["key-issued"], 0)
		lostNothing(t, ue, gnb)
	})

	scenario(t, "revocation-and-enrolment-without-a-restart", options{UEs: 2, Set: []string{"keys.cellLifetime=4s"}}, func(t *testing.T, n *network.Network) {
		gnbs := n.StartGNBs(build{}, build{})
		revoked, honest := gnbs[siteA], gnbs[siteB]
		first := n.StartUE(0, build{})
		servedBy(t, first, revoked)
		first.Stop()

		n.Run(n.Cellproof(), "keys", "revoke", "--dir", n.Keys, "--gnb", revoked.GNBFlag())
		t.Log(revoked.AwaitLog(wire.CauseRevoked.String()))
		revoked.AwaitEvents("key-expired", 1)
		ue := n.StartUE(1, build{})
		servedBy(t, ue, honest)
		ue.AwaitLog("sib1-rejected: cell[" + network.Hex(revoked.NCI))
		equal(t, "the other gNB's expired keys", honest.Events("key-expired"), 0)

		// It comes back with a new credential, at the same AMF and neighbour.
		revoked.Stop()
		if err := os.Remove(n.GNBs[siteA].Credential); err != nil {
			t.Fatal(err)
		}
		n.Run(n.Cellproof(), "keys", "enrol", "--dir", n.Keys, "--gnb", revoked.GNBFlag())
		back := n.LaunchGNB(siteA, build{})
		back.AwaitEvents("key-installed", 1)
		ue.AwaitLog("sib1-verified: cell[" + network.Hex(back.NCI))
		handOver(t, n, ue, honest, "n2", back)
	})

	scenario(t, "unenrolled-gNB", options{}, func(t *testing.T, n *network.Network) {
		// A credential of its own making: the AMF's list has another key for its ID, and then none.
		own := filepath.Join(n.Dir, "own")
		n.Run(n.Cellproof(), "keys", "init", "--dir", own, "--plmn", n.PLMN.String(), "--gnb", network.Sites[siteA].GNBFlag())
		enrolled := n.GNBs[siteA].Credential
		n.GNBs[siteA].Credential = filepath.Join(own, filepath.Base(enrolled))
		gnb := n.LaunchGNB(siteA, build{})
		t.Log(gnb.AwaitLog(wire.CauseSignature.String()))

		empty := filepath.Join(n.Dir, "empty")
		n.Run(n.Cellproof(), "keys", "init", "--dir", empty, "--plmn", n.PLMN.String())
		replace(t, n.Enrolment, filepath.Join(empty, "enrolment.yaml"))
		t.Log(gnb.AwaitLog(wire.CauseNotEnrolled.String()))
		ue := n.LaunchUE(0, build{})
		staysOff(t, ue)

		// The twin: once it is on the list, the same gNB is believed.
		replace(t, n.Enrolment, filepath.Join(own, "enrolment.yaml"))
		ue.AwaitService()
		servedBy(t, ue, gnb)
	})
}

func replace(t *testing.T, file, with string) {
	t.Helper()
	if err := os.Rename(with, file); err != nil {
		t.Fatal(err)
	}
}

// Two encodings that are no usable point: the identity, and a y with no x.
var (
	smallOrder = hibs.Point{1}
	offCurve   = hibs.Point{0: 3}
)

// keyExchange is one key request or answer, open for changes.
type keyExchange struct {
	wire.Container
	request wire.KeyRequest
	issuer  hibs.Issuer
	grant   hibs.Grant
}

// spoiler is a way to spoil a key request or its answer, and the reason that the
// gNB must then give.
type spoiler struct {
	reason          string
	request, answer func(*keyExchange)
	// signed is a change that the gNB itself makes, before it signs.
	signed bool
}

var spoilers = []spoiler{
	{reason: wire.CauseForeignCell.String(), signed: true, request: func(e *keyExchange) { e.request.Cell.NCI = network.Sites[siteB].NCI }},
	{reason: wire.CauseBadShare.String(), signed: true, request: func(e *keyExchange) { e.request.Share = smallOrder }},
	{reason: wire.CauseBadShare.String(), signed: true, request: func(e *keyExchange) { e.request.Share = offCurve }},
	{reason: wire.CauseSignature.String(), request: func(e *keyExchange) { e.request.Share[7] ^= 1 }},
	{reason: hibs.ErrAMFExpired.Error(), answer: func(e *keyExchange) { e.issuer.Expiry = hibs.ExpiryAt(time.Now().Add(-time.Minute)) }},
	{reason: hibs.ErrCellExpired.Error(), answer: func(e *keyExchange) { e.grant.Expiry = hibs.ExpiryAt(time.Now().Add(-time.Minute)) }},
	{reason: hibs.ErrOutlivesParent.Error(), answer: func(e *keyExchange) { e.grant.Expiry = e.issuer.Expiry + 1 }},
	{reason: hibs.ErrSmallOrder.Error(), answer: func(e *keyExchange) { e.grant.Commitment = smallOrder }},
	{reason: hibs.ErrOffCurve.Error(), answer: func(e *keyExchange) { e.grant.Commitment = offCurve }},
	{reason: hibs.ErrScalarRange.Error(), answer: func(e *keyExchange) { e.grant.Partial = hibs.Scalar(bytes.Repeat([]byte{0xff}, 32)) }},
	{reason: hibs.ErrGrant.Error(), answer: func(e *keyExchange) { e.grant.Partial[0] ^= 1 }},
}

func (r spoiler) tamper(sign func(*wire.Container)) network.Tamper {
	return func(m message, deliver func([]byte)) {
		if m.Name == "PrivateMessage" {
			m.Data = r.spoil(m, sign)
		}
		deliver(m.Data)
	}
}

// spoil returns a Private Message as r would have it. A refusal has no grant to spoil.
func (r spoiler) spoil(m message, sign func(*wire.Container)) []byte {
	_, container, _ := ngapie.Lift(m.Data)
	var e keyExchange
	e.Container, _ = wire.Parse(container)
	if requests, _ := wire.ParseKeyRequests(e.KeyRequests); len(requests) == 1 && r.request != nil {
		e.request = requests[0]
		r.request(&e)
		if e.KeyRequests = e.request.Append(nil); r.signed {
			sign(&e.Container)
		}
	}
	if grants, _ := wire.ParseKeyGrants(e.KeyGrants); len(grants) == 1 && r.answer != nil {
		e.issuer, _ = hibs.ParseIssuer(e.Issuer)
		e.grant = grants[0]
		r.answer(&e)
		e.Issuer, e.KeyGrants = e.issuer.Append(nil), e.grant.Append(nil)
	}
	return ngapie.Private(e.Marshal())
}

func TestUERANSIMKeyRefusals(t *testing.T) {
	needs(t)
	// A short lifetime keeps the gNB's back-off short.
	often := options{Tapped: true, Set: []string{"keys.cellLifetime=3s"}}
	scenario(t, "each-with-its-own-reason", often, func(t *testing.T, n *network.Network) {
		setups := n.Tap.Record(func(m message) bool { return m.Name == "NGSetupResponse" })
		gnb := n.StartGNBs(build{})[siteA]
		setup, err := wire.Parse(ngapie.Find(setups()[0].Data, ngapie.ID))
		if err != nil || setup.Challenge.IsZero() {
			t.Fatalf("NG Setup brought no challenge: %v", err)
		}
		credential := n.Credential(siteA)
		sign := func(c *wire.Container) {
			c.Signature = ed25519.Sign(credential.Key, wire.KeyRequestTranscript(credential.ID, setup.Challenge, c.Sequence, c.KeyRequests))
		}

		var installed int
		for i, r := range spoilers {
			n.Tap.Tamper(r.tamper(sign))
			// One answer to the spoiler before may still be on its way.
			before := gnb.Count(r.reason)
			n.Await("the reason: "+r.reason, func() bool { return gnb.Count(r.reason) > before+1 })
			if i == 0 {
				installed = gnb.Events("key-installed")
			}
		}
		equal(t, "keys installed meanwhile", gnb.Events("key-installed"), installed)
		t.Logf("%d spoilt exchanges were refused with their reasons", len(spoilers))

		// The twin: the same tap, signing again and changing nothing.
		unchanged := spoiler{signed: true, request: func(*keyExchange) {}, answer: func(*keyExchange) {}}
		n.Tap.Tamper(unchanged.tamper(sign))
		servedBy(t, n.StartUE(0, build{}), gnb)
	})

	scenario(t, "replayed-request", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		var once sync.Once
		n.Tap.Tamper(func(m message, deliver func([]byte)) {
			deliver(m.Data)
			if m.Name == "PrivateMessage" && m.Uplink {
				once.Do(func() { time.AfterFunc(time.Second, func() { deliver(m.Data) }) })
			}
		})
		n.StartGNBs(build{})
		t.Log(n.AwaitAMFLog("key-refused", wire.CauseReplayed.String()))
		equal(t, "keys issued", n.AMF().Events["key-issued"], 1)
	})
}

func TestUERANSIMInspect(t *testing.T) {
	needs(t)
	scenario(t, "a-captured-SIB1", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		heard := n.Tap.Record(func(m message) bool { return m.Name == network.SIB1 })
		gnb := n.StartGNBs(build{})[siteA]
		n.StartUE(0, build{})
		capture := filepath.Join(n.Dir, "sib1")
		if err := os.WriteFile(capture, heard()[0].Data, 0o600); err != nil {
			t.Fatal(err)
		}
		output := n.Run(n.Cellproof(), "keys", "inspect", capture)
		for _, want := range []string{"AMF cafe00", gnb.Protection().Cells[0].KeyExpires, "valid for 500ms"} {
			equal(t, "it names "+want, strings.Contains(output, want), true)
		}
		t.Log(output)
	})
}
