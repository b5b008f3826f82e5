package amftest

import (
	"bytes"
	"crypto/ed25519"
	"os"
	"slices"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// intercepted runs cause, and returns the first message of this name. None of
// that name is delivered.
func intercepted(t *testing.T, w *world.World, name string, cause func()) (data []byte) {
	t.Helper()
	w.Do(func() {
		w.Tamper = func(m sim.Message, deliver func([]byte)) {
			if m.Name != name {
				deliver(m.Data)
			} else if data == nil {
				data = m.Data
			}
		}
		cause()
	})
	if !w.Await(world.Patience, func() bool { return data != nil }) {
		t.Fatal("no", name)
	}
	return data
}

// proving connects as the gNB id, and signs the AMF's challenge with key.
func proving(t *testing.T, amf *deploy.AMF, id ident.GNB, key ed25519.PrivateKey) *raw {
	t.Helper()
	r := connect(t, amf, id)
	r.prove(key)
	return r
}

func (r *raw) prove(key ed25519.PrivateKey) {
	r.setup.Sequence++
	proof := wire.Container{Sequence: r.setup.Sequence, Signature: ed25519.Sign(key, wire.KeyRequestTranscript(r.id, r.setup.Challenge, r.setup.Sequence, nil))}
	r.send(ngapie.Private(proof.Marshal()))
}

func enrolled(t *testing.T, d *deploy.Deployment, n int) *raw {
	t.Helper()
	return proving(t, d.AMFs[0], d.Keys.GNBs[n].ID, d.Keys.GNBs[n].Key)
}

func TestAnUnspentT2GoesOnlyToItsTargetOnceThatHasProvedItself(t *testing.T) {
	d := start(t, deploy.Plan{})
	w, amf, target := served(t, d), d.AMFs[0], d.Keys.GNBs[1]
	request := intercepted(t, w, "PathSwitchRequest", func() { _, _ = w.Begin(w.UEs[0], prim.StartXnHandover, far) })
	for who, node := range map[string]*raw{
		"another gNB":                             enrolled(t, d, 2),
		"a node with the target's ID":             connect(t, amf, target.ID),
		"another gNB that has taken the target's": proving(t, amf, target.ID, d.Keys.GNBs[2].Key),
	} {
		if answer := node.ask(request); ngapmsg.Name(answer) != "PathSwitchRequestFailure" {
			t.Fatalf("%s got %s", who, ngapmsg.Name(answer))
		}
	}
	counted(t, amf, "gnb-unproved", 2)
	if answer := enrolled(t, d, 1).ask(request); fieldsOf(answer).T2.IsZero() {
		t.Errorf("the target got %s, and no T2", ngapmsg.Name(answer))
	}
}

func TestAnUnspentAccessIsAnsweredOnlyAtItsCellByAProvedGNB(t *testing.T) {
	for who, c := range map[string]struct {
		node     func(*testing.T, *deploy.Deployment) *raw
		answered bool
	}{
		"another gNB":        {func(t *testing.T, d *deploy.Deployment) *raw { return enrolled(t, d, 2) }, false},
		"a node with the ID": {func(t *testing.T, d *deploy.Deployment) *raw { return connect(t, d.AMFs[0], d.Keys.GNBs[0].ID) }, false},
		"the cell's gNB":     {func(t *testing.T, d *deploy.Deployment) *raw { return enrolled(t, d, 0) }, true},
	} {
		t.Run(who, func(t *testing.T) {
			d := start(t, deploy.Plan{})
			w := served(t, d)
			if err := w.Idle(w.UEs[0]); err != nil {
				t.Fatal(err)
			}
			request := intercepted(t, w, "InitialUEMessage", func() { w.UEs[0].Ping() })
			answer := c.node(t, d).ask(request)
			if name := ngapmsg.Name(answer); fieldsOf(answer).Token.IsZero() == c.answered || !c.answered && name != "UEContextReleaseCommand" {
				t.Errorf("it got %s, with the token %x", name, fieldsOf(answer).Token)
			}
		})
	}
}

// A source that names one gNB to the AMF and another's cell in our container would
// get the first a token for the second's cell.
func TestAHandoverTokenGoesOnlyToTheGNBThatOwnsItsCell(t *testing.T) {
	d := start(t, deploy.Plan{})
	var requests int
	w := served(t, d, func(m sim.Message) {
		if m.Name == "HandoverRequest" {
			requests++
		}
	})
	rewriting(w, "HandoverRequired", func(c *wire.Container) { c.Cell = d.Keys.GNBs[2].ID.Cell(0) })
	err := w.Handover(w.UEs[0], prim.StartN2Handover, far)
	w.Do(func() {
		if w.Tamper = nil; err == nil || requests > 0 {
			t.Errorf("the target got %d requests, and the handover ended with %v", requests, err)
		}
	})
	carriesOn(t, w)
}

func TestAnUnspentHandoverTokenGoesToNoUnprovedTarget(t *testing.T) {
	d := start(t, deploy.Plan{})
	w := served(t, d)
	var goOn func()
	w.Do(func() {
		w.Tamper = func(m sim.Message, deliver func([]byte)) {
			if m.Name == "HandoverRequired" {
				goOn = func() { deliver(m.Data) }
			} else {
				deliver(m.Data)
			}
		}
		_, _ = w.Begin(w.UEs[0], prim.StartN2Handover, far)
	})
	w.Await(world.Patience, func() bool { return goOn != nil })
	w.Do(w.GNBs[1].Stop)
	eventually(t, "the AMF has lost the target", func() bool { return len(must(d.AMFs[0].Status()).GNBs) == 1 })
	connect(t, d.AMFs[0], d.Keys.GNBs[1].ID)
	w.Do(goOn)
	counted(t, d.AMFs[0], "downgrade-refused", 1)
	if issued := must(d.AMFs[0].Status()).Events["token-issued"]; issued > 0 {
		t.Errorf("%d tokens were issued", issued)
	}
}

func TestAnUnspentAccessGetsNoTokenForAnotherChallenge(t *testing.T) {
	d := start(t, deploy.Plan{})
	w := served(t, d)
	if err := w.Idle(w.UEs[0]); err != nil {
		t.Fatal(err)
	}
	request := intercepted(t, w, "InitialUEMessage", func() { w.UEs[0].Ping() })
	pdu, _, _ := ngapie.Lift(request)
	fields := fieldsOf(request)
	fields.Challenge[0] ^= 1
	if answer := enrolled(t, d, 0).ask(must(ngapie.Add(pdu, fields.Marshal()))); ngapmsg.Name(answer) != "UEContextReleaseCommand" {
		t.Errorf("it got %s", ngapmsg.Name(answer))
	}
}

func TestAForgedOfferIsNoOffer(t *testing.T) {
	d := start(t, deploy.Plan{})
	w := served(t, d)
	rewriting(w, "UplinkNASTransport", func(c *wire.Container) { c.Defences &^= policy.Mechanism2 })
	w.Do(w.UEs[0].Reauthenticate)
	logged(t, d.AMFs[0], "the UE's offer: not protected")
}

func TestASealedT2CannotBeAltered(t *testing.T) {
	d := start(t, deploy.Plan{})
	w := served(t, d)
	rewriting(w, "PathSwitchRequest", func(c *wire.Container) { c.Sealed[10] ^= 1 })
	_ = w.Handover(w.UEs[0], prim.StartXnHandover, far)
	if report := must(d.AMFs[0].Status()); report.Events["forged"] != 1 || report.Events["nonces-carried"] > 0 {
		t.Errorf("events: %v", report.Events)
	}
}

func TestAGNBReportsOnlyFromItsOwnCells(t *testing.T) {
	d := start(t, deploy.Plan{})
	node := enrolled(t, d, 2)
	for i, near := range []ident.Cell{d.Keys.GNBs[0].ID.Cell(0), node.id.Cell(0)} {
		node.send(ngapie.Private((&wire.Container{Cell: near, Suspect: node.id.Cell(uint64(1 + i))}).Marshal()))
	}
	logged(t, d.AMFs[0], "near "+node.id.Cell(0).String())
	if reports := must(d.AMFs[0].Status()).Events["recovery"]; reports != 1 {
		t.Errorf("%d reports were taken", reports)
	}
}

func TestOnlyAProvedGNBIsBelievedAndOnlyWithinItsQuota(t *testing.T) {
	d := start(t, deploy.Plan{})
	w, amf := served(t, d), d.AMFs[0]
	target := w.GNBs[1]
	w.Do(func() {
		rogue.Raise(rogue.Config{Medium: w.Medium, Copies: target.Transmitter, Position: far, Power: 50, SIB1: target.Beacon, Answer: rogue.Guess})
	})
	_ = w.Handover(w.UEs[0], prim.StartN2Handover, far)
	counted(t, amf, "recovery", 1)
	const reports = 1100
	flood := func(node *raw) {
		for i := range reports {
			node.send(ngapie.Private((&wire.Container{Cell: node.id.Cell(0), Suspect: ident.Cell{PLMN: deploy.PLMN, NCI: uint64(1<<30 + i)}}).Marshal()))
		}
	}
	revoked := enrolled(t, d, 3)
	if err := keyfile.UpdateEnrolment(d.Keys.EnrolmentFile(), func(e *keyfile.Enrolment) error { return e.RevokeGNB(revoked.id) }); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the revocation applies", func() bool {
		return fieldsOf(revoked.ask(revoked.keyRequest(d.Keys.GNBs[3].Key, revoked.id.Cell(0), [32]byte{1}))).Cause == wire.CauseRevoked
	})
	flood(revoked)
	flood(connect(t, amf, ident.GNB{PLMN: deploy.PLMN, ID: 999, Bits: 24}))
	flood(connect(t, amf, d.Keys.GNBs[0].ID))
	counted(t, amf, "gnb-unproved", 3*reports)
	if suspects := must(amf.Status()).Suspects; len(suspects) != 1 {
		t.Errorf("strangers made it %d suspects", len(suspects))
	}

	flood(enrolled(t, d, 2))
	counted(t, amf, "recovery", 1+reports)
	suspects := must(amf.Status()).Suspects
	if len(suspects) < 2 || !slices.ContainsFunc(suspects, func(s status.Suspect) bool { return s.Cell == target.Cell().String() }) {
		t.Errorf("an enrolled gNB left %d suspects, or pushed the true one out", len(suspects))
	}
}

// rewriting changes our container in each N2 message of this name.
func rewriting(w *world.World, name string, change func(*wire.Container)) {
	w.Do(func() {
		w.Tamper = func(m sim.Message, deliver func([]byte)) {
			if pdu, container, _ := ngapie.Lift(m.Data); m.Name == name && len(container) > 0 {
				fields := must(wire.Parse(container))
				change(&fields)
				m.Data = must(ngapie.Add(pdu, fields.Marshal()))
			}
			deliver(m.Data)
		}
	})
}

// Such a gNB signs nothing until its next key is due, so it looks like a stranger.
func TestAGNBOfTheFirstReleaseIsAdmittedOnlyOnTheOperatorsWord(t *testing.T) {
	d := start(t, deploy.Plan{})
	w, amf := served(t, d), d.AMFs[0]
	request := intercepted(t, w, "PathSwitchRequest", func() { _, _ = w.Begin(w.UEs[0], prim.StartXnHandover, far) })
	silent := connect(t, amf, d.Keys.GNBs[1].ID)
	if !fieldsOf(silent.ask(request)).T2.IsZero() {
		t.Fatal("it got T2")
	}
	admitting := bytes.Replace(must(os.ReadFile(amf.SettingsFile)), []byte("\nkeys:\n"), []byte("\nkeys:\n    admitUnprovedGnbs: true\n"), 1)
	if err := os.WriteFile(amf.SettingsFile, admitting, 0o600); err != nil {
		t.Fatal(err)
	}
	setPolicy(t, amf, policy.Require) // which reloads the file
	if fieldsOf(silent.ask(request)).T2.IsZero() {
		t.Error("with the setting, it got no T2")
	}
}
