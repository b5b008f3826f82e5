package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// rogueAdvantage, in dB, makes the UE prefer the rogue to the cell it copies.
const rogueAdvantage = 10

func labSettings() deploy.Settings {
	s := deploy.DefaultSettings()
	s.AMF.LogLevel, s.Keys.CellLifetime = "error", 12*time.Hour
	return s
}

// startLab starts a network with one UE that is switched off.
func (b *bench) startLab(plan deploy.Plan, sites ...world.Site) (d *deploy.Deployment, w *world.World, closeLab func() error, err error) {
	if d, err = deploy.Start(b.ctx, plan); err != nil {
		return nil, nil, nil, err
	}
	if w, err = world.Start(b.ctx, d, world.Layout{Sites: sites, Subscribers: []int{0}, Quiet: true}); err != nil {
		return nil, nil, nil, errors.Join(err, d.Close())
	}
	return d, w, func() error { w.Close(); return d.Close() }, nil
}

// row is one UE that shuttles along three gNBs. far is out of home's range.
type row struct {
	*world.World
	ue              *ue.UE
	home, near, far *gnb.GNB
	// rogue belongs to the loop.
	rogue *rogue.Cell
}

// onRow has the two gNBs beyond the UE's home under the AMF of this index.
func (b *bench) onRow(plan deploy.Plan, amf int, measure func(*row) error) error {
	plan.UEs, plan.GNBs, plan.AMFs = 1, 3, amf+1
	_, w, closeLab, err := b.startLab(plan, world.Site{Name: "home"},
		world.Site{Name: "near", Position: sim.Position{X: 900}, Credential: 1, AMFs: []int{amf}},
		world.Site{Name: "far", Position: sim.Position{X: 1800}, Credential: 2, AMFs: []int{amf}})
	if err != nil {
		return err
	}
	r := &row{World: w, ue: w.UEs[0], home: w.GNBs[0], near: w.GNBs[1], far: w.GNBs[2]}
	w.Do(func() { w.Place(r.ue, r.home.Position) })
	return errors.Join(measure(r), closeLab())
}

// repeat starts each step with the UE served and at rest.
func (r *row) repeat(rounds int, steps ...func() error) error {
	for range rounds {
		for _, step := range steps {
			if err := r.Serve(r.ue); err != nil {
				return err
			}
			if err := step(); err != nil {
				return err
			}
		}
	}
	return nil
}

// goHome starts at far.
func (r *row) goHome() error {
	if err := r.Handover(r.ue, prim.StartN2Handover, r.near.Position); err != nil {
		return err
	}
	return r.Handover(r.ue, prim.StartN2Handover, r.home.Position)
}

// lure starts a handover to near, and has a rogue copy that cell. It is for the loop.
func (r *row) lure(answer rogue.Answer, via prim.Kind, onArrival func()) {
	r.rogue = rogue.Raise(rogue.Config{
		Medium: r.Medium, Position: r.near.Position, Power: r.near.Power + rogueAdvantage, Copies: r.near.Transmitter,
		SIB1: r.near.Beacon, Answer: answer, OnArrival: func(sim.Terminal) { onArrival() },
	})
	r.ue.Via = via
	r.Place(r.ue, r.near.Position)
	r.ue.Report()
}

func (r *row) lowerRogue() { r.rogue.Transmitter.Off = true }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1e3 }

func describeDelays(d deploy.Delays) string {
	return fmt.Sprintf("with one-way delays of %.1f ms on the air, %.1f on Xn, %.1f on N2 and %.1f in the core",
		milliseconds(d.Air), milliseconds(d.Xn), milliseconds(d.N2), milliseconds(d.SBI))
}
