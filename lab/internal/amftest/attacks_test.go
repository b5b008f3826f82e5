package amftest

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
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
	r.setup.Sequence++
	proof := wire.Container{Sequence: r.setup.Sequence, Signature: ed25519.Sign(key, wire.KeyRequestTranscript(id, r.setup.Challenge, r.setup.Sequence, nil))}
	r.send(ngapie.Private(proof.Marshal()))
	return r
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
	var tokens int
	w := served(t, d, func(m sim.Message) {
		if m.Name == "HandoverRequest" && !fieldsOf(m.Data).Token.IsZero() {
			tokens++
		}
	})
	w.Do(func() {
		w.Tamper = func(m sim.Message, deliver func([]byte)) {
			if m.Name == "HandoverRequired" {
				pdu, container, _ := ngapie.Lift(m.Data)
				fields := must(wire.Parse(container))
				fields.Cell = d.Keys.GNBs[2].ID.Cell(0)
				m.Data = must(ngapie.Add(pdu, fields.Marshal()))
			}
			deliver(m.Data)
		}
	})
	err := w.Handover(w.UEs[0], prim.StartN2Handover, far)
	w.Do(func() {
		if w.Tamper = nil; err == nil || tokens > 0 {
			t.Errorf("the target got %d tokens, and the handover ended with %v", tokens, err)
		}
	})
	carriesOn(t, w)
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
	if len(suspects) < 2 || !slices.ContainsFunc(suspects, func(s status.Suspect) bool { return s.Cell == target.Cell().Cell.String() }) {
		t.Errorf("an enrolled gNB left %d suspects, or pushed the true one out", len(suspects))
	}
}

// keeper is a fake cell that keeps the first frame that a UE sends it, and offers
// the first of all to the real target. It passes no live frame up.
type keeper struct {
	*rogue.Cell
	w      *world.World
	real   *sim.Transmitter
	frames *[][]byte
	victim sim.Terminal
}

func (k *keeper) Uplink(from sim.Terminal, f sim.Frame) {
	if f.Channel != sim.Dedicated || !pdcp.IsProtected(f.Data) || k.victim != nil {
		return
	}
	if k.victim, *k.frames = from, append(*k.frames, f.Data); len(*k.frames) > 1 {
		k.w.Up(k, k.real, sim.Frame{Channel: sim.Access, RNTI: f.RNTI})
		k.w.Up(k, k.real, sim.Frame{RNTI: f.RNTI, Data: (*k.frames)[0]})
	}
}

func TestARetriedHandoverHasANewKey(t *testing.T) {
	for name, via := range map[string]prim.Kind{"n2": prim.StartN2Handover, "xn": prim.StartXnHandover} {
		t.Run(name, func(t *testing.T) {
			w := served(t, start(t, deploy.Plan{}, "baron.timeout=1s"))
			u, target := w.UEs[0], w.GNBs[1]
			var frames [][]byte
			var k *keeper
			for range 2 {
				w.Do(func() {
					k = &keeper{w: w, real: target.Transmitter, frames: &frames}
					k.Cell = rogue.Raise(rogue.Config{Medium: w.Medium, Copies: target.Transmitter, Position: far, Power: 50, SIB1: target.Beacon})
					k.Transmitter.Station = k
				})
				_ = w.Handover(u, via, far)
				w.Await(world.Patience, func() bool { return world.AtRest(u) })
				w.Do(func() { k.Transmitter.Off = true })
			}
			w.Do(func() {
				const start = 9 // the header, and four bytes that are alike in the clear
				if len(frames) != 2 || bytes.Equal(frames[0][:start], frames[1][:start]) || k.Gained > 0 {
					t.Errorf("the two Completes are %.12x, and the first fetched %d frames", frames, k.Gained)
				}
			})
			if err := w.Handover(u, via, far); err != nil {
				t.Error("the third try, with no rogue:", err)
			}
		})
	}
}

// sameRegistration returns a check that the UE has neither authenticated nor
// opened a session again.
func sameRegistration(w *world.World, u *ue.UE) func() error {
	var address netip.Addr
	var challenges int
	w.Do(func() { address, challenges = u.Address(), u.Challenges })
	return func() (err error) {
		w.Do(func() {
			if u.Address() != address || u.Challenges != challenges {
				err = fmt.Errorf("the UE lost its context: address %v for %v, NAS events %v, notices %v", u.Address(), address, u.Events, u.Notices)
			}
		})
		return err
	}
}

func TestRoguesCostAnIdleUEOnlyTime(t *testing.T) {
	for name, alone := range map[string]bool{"among real cells": false, "with no real cell in range": true} {
		t.Run(name, func(t *testing.T) {
			w := served(t, start(t, deploy.Plan{}, "baron.timeout=1s"))
			u, home, where := w.UEs[0], w.GNBs[0], sim.Position{}
			kept := sameRegistration(w, u)
			if err := w.Idle(u); err != nil {
				t.Fatal(err)
			}
			if alone {
				where.Y = 100_000
			}
			const rogues = 5
			w.Do(func() {
				for range rogues {
					rogue.Raise(rogue.Config{Medium: w.Medium, Copies: home.Transmitter, Position: where, Power: 50, SIB1: home.Beacon, Answer: rogue.Reject})
				}
				w.Place(u, where)
				u.Ping()
			})
			if !w.Await(world.Patience, func() bool { return u.Notices[prim.NoticeRejectIgnored] >= rogues }) {
				t.Fatal("the UE did not meet every rogue")
			}
			w.Do(func() { w.Place(u, sim.Position{}) })
			if err := w.Serve(u); err != nil {
				t.Fatal(err)
			}
			if err := kept(); err != nil {
				t.Error(err)
			}
			w.Do(func() {
				if got := u.Notices[prim.NoticeRogueDetected]; got != rogues {
					t.Errorf("%d rogues were detected", got)
				}
			})
		})
	}
}

func TestARestartOfTheAMFRaisesNoAlarm(t *testing.T) {
	for _, set := range []string{"sib1.policy=require", "sib1.policy=off"} {
		t.Run(set, func(t *testing.T) {
			d := start(t, deploy.Plan{}, set)
			w, err := world.Start(t.Context(), d, world.Layout{Subscribers: []int{0, 1}, Sites: []world.Site{{Name: "a"}, {Name: "b", Credential: 1, Position: far}}})
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(w.Close)
			serve := func(order ...int) {
				t.Helper()
				for _, i := range order {
					if err := w.Serve(w.UEs[i]); err != nil {
						t.Fatal(err)
					}
				}
			}
			serve(0, 1)
			d.AMFs[0].Kill()
			w.Await(world.Patience, func() bool { return !world.AtRest(w.UEs[0]) && !world.AtRest(w.UEs[1]) })
			if err := d.AMFs[0].Start(t.Context()); err != nil {
				t.Fatal(err)
			}
			serve(1, 0) // the second UE now has the 5G-TMSI that the first will show
			report := must(d.AMFs[0].Status())
			w.Do(func() {
				if w.Notices[prim.NoticeContextLost] != 2 || w.Notices[prim.NoticeRogueDetected] > 0 || len(report.Suspects) > 0 || report.Events["forged"] > 0 {
					t.Errorf("notices %v, suspects %v, the AMF's events %v", w.Notices, report.Suspects, report.Events)
				}
			})
			carriesOn(t, w) // the gNBs have proved themselves again, with no key due
		})
	}
}
