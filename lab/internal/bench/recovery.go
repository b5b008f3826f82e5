package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/load"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// tokenTimeout is how long the UE takes to detect a silent rogue, which is
	// not timed. Each handover waits as long, to meet an AMF that is as cold.
	tokenTimeout = 100 * time.Millisecond
	pingPeriod   = 100 * time.Microsecond
	// rogueAdvantage, in dB, makes the UE prefer the rogue to the cell it copies.
	rogueAdvantage = 10
)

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

// timing is the microseconds until the UE has verified a real cell's token, as
// in the thesis, and until its first ping is answered.
type timing struct{ token, ping samples }

// stopwatch times one UE that shuttles along a row of three gNBs.
type stopwatch struct {
	*world.World
	ue    *ue.UE
	alarm *load.Alarm
	// at has when the UE last gave each notice. It belongs to the loop.
	at map[string]time.Time
}

func (b *bench) recovery() error {
	one, err := b.timeRecoveries(0)
	if err != nil {
		return err
	}
	b.judgeRecovery("Recovery at the source, × one N2 handover", one.atSource, one.handover, 0.30)
	b.judgeRecovery("Recovery at another cell, × one N2 handover", one.elsewhere, one.handover, 0.70)
	two, err := b.timeRecoveries(1)
	if err != nil {
		return err
	}
	b.judgeRecovery("Recovery at another AMF, × one inter-AMF handover", two.elsewhere, two.handover, 0.30)
	return nil
}

func (b *bench) judgeRecovery(what string, recovery, handover timing, limit float64) {
	b.atMost(what, recovery.token.Median()/handover.token.Median(), limit)
	b.note("to the token, %.0f µs against %.0f µs; to the first answered ping, %.0f µs against %.0f µs, which is %.2f",
		recovery.token.Median(), handover.token.Median(), recovery.ping.Median(), handover.ping.Median(), recovery.ping.Median()/handover.ping.Median())
}

type timings struct{ handover, atSource, elsewhere timing }

// timeRecoveries has the two gNBs beyond the UE's home under the AMF of this
// index. The far one is out of the home's range.
func (b *bench) timeRecoveries(amf int) (t timings, err error) {
	plan := deploy.Plan{Settings: labSettings(), UEs: 1, GNBs: 3, AMFs: amf + 1}
	plan.Settings.Baron.Timeout = tokenTimeout
	_, w, closeLab, err := b.startLab(plan, world.Site{Name: "home"},
		world.Site{Name: "near", Position: sim.Position{X: 900}, Credential: 1, AMFs: []int{amf}},
		world.Site{Name: "far", Position: sim.Position{X: 1800}, Credential: 2, AMFs: []int{amf}})
	if err != nil {
		return t, err
	}
	defer func() { err = errors.Join(err, closeLab()) }()
	s := &stopwatch{World: w, ue: w.UEs[0], at: map[string]time.Time{}}
	if s.alarm, err = load.NewAlarm(); err != nil {
		return t, err
	}
	defer s.alarm.Close()
	home, near, far := w.GNBs[0], w.GNBs[1], w.GNBs[2]
	w.Do(func() {
		w.OnNotice = func(node string, notice prim.Message) {
			if node == s.ue.Name() {
				s.at[notice.Name] = time.Now()
			}
		}
		w.Place(s.ue, home.Position)
	})
	steps := []func() error{
		func() error { return s.handover(near, &t.handover) },
		func() error { return s.handover(home, &t.handover) },
		func() error { return s.recoverAt(home, near, &t.atSource) },
		func() error { return s.recoverAt(far, near, &t.elsewhere) },
		func() error { return w.Handover(s.ue, prim.StartN2Handover, near.Position) },
		func() error { return w.Handover(s.ue, prim.StartN2Handover, home.Position) },
	}
	for range b.size.recoveries {
		for _, step := range steps {
			if err := errors.Join(w.Serve(s.ue), step()); err != nil {
				return t, err
			}
		}
	}
	return t, nil
}

// handover times from the UE's measurement report.
func (s *stopwatch) handover(to *gnb.GNB, into *timing) error {
	const reported = "reported"
	time.Sleep(tokenTimeout)
	s.Do(func() {
		clear(s.at)
		s.Place(s.ue, to.Position)
		s.at[reported] = time.Now()
		s.ue.Report()
	})
	return s.finish(reported, prim.NoticeTokenVerified, to, into)
}

// recoverAt times from the moment that the UE gives up on a rogue that copies
// target, and finds itself next to home.
func (s *stopwatch) recoverAt(home, target *gnb.GNB, into *timing) error {
	var cell *rogue.Cell
	s.Do(func() {
		clear(s.at)
		cell = rogue.Raise(rogue.Config{
			Medium: s.Medium, Position: target.Position, Power: target.Power + rogueAdvantage, Copies: target.Transmitter,
			SIB1: target.Beacon, Answer: rogue.Silent, OnArrival: func(sim.Terminal) { s.Place(s.ue, home.Position) },
		})
		s.Place(s.ue, target.Position)
		s.ue.Report()
	})
	defer s.Do(func() { cell.Transmitter.Off = true })
	return s.finish(prim.NoticeCellUnproved, prim.NoticeRecovered, home, into)
}

// finish waits for the notice end, and then pings until there is an answer. A
// ping is lost if it overtakes the signalling that moves the downlink.
func (s *stopwatch) finish(start, end string, at *gnb.GNB, into *timing) error {
	const answered = "answered"
	proved := s.Await(world.Patience, func() bool {
		if s.at[end].IsZero() {
			return false
		}
		s.ue.OnReply = func(uint16) {
			if s.at[answered].IsZero() {
				s.at[answered] = time.Now()
			}
		}
		s.ue.Ping()
		return true
	})
	if !proved {
		return fmt.Errorf("the UE came to no %s at %q", end, at.Name)
	}
	var serving *gnb.GNB
	for deadline := time.Now().Add(world.Patience); serving == nil && time.Now().Before(deadline); {
		if err := s.alarm.Sleep(pingPeriod); err != nil {
			return err
		}
		s.Do(func() {
			if s.at[answered].IsZero() {
				s.ue.Ping()
			} else if serving, _ = world.ServingGNB(s.ue); serving != nil && !s.at[start].IsZero() {
				into.token = append(into.token, s.at[end].Sub(s.at[start]).Seconds()*1e6)
				into.ping = append(into.ping, s.at[answered].Sub(s.at[start]).Seconds()*1e6)
			}
		})
	}
	if serving != at {
		return fmt.Errorf("the UE has no service at %q after %s", at.Name, end)
	}
	return nil
}
