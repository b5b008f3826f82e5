package amftest

import (
	"bytes"
	"fmt"
	"net/netip"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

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
