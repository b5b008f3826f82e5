package main

import (
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/load"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// coldAfter is how long the AMF is left idle before a handover or a recovery.
	coldAfter  = 100 * time.Millisecond
	pingPeriod = 100 * time.Microsecond
	// delayedRounds is enough where the links' delays, which do not vary, are most of the time.
	delayedRounds = 3
)

// thesisDelays are the times of flight in the simulation of the BARON thesis (§5.1),
// stretched until they outweigh the processing, as they do there. In its layout a UE
// is on average 300 m from its two nearest cells, a cell 848 m from its AMF, and the
// AMFs 2,460 m apart.
func thesisDelays() deploy.Delays {
	const stretch, inAir, inWire = 2000, 3e8, 2e8
	over := func(metres, speed float64) time.Duration {
		return time.Duration(stretch * metres / speed * float64(time.Second))
	}
	return deploy.Delays{Air: over(300, inAir), N2: over(848, inWire), SBI: over(2460, inWire)}
}

func (b *bench) recovery() error {
	plain := deploy.Plan{Settings: labSettings()}
	ratios, err := b.timeEachRecovery(plain, b.size.recoveries)
	if err != nil {
		return err
	}
	for i, limit := range []float64{0.30, 0.70, 1.0} {
		b.atMost(ratios[i].what, ratios[i].toToken(), limit)
		b.note("%v", ratios[i])
	}

	// The thesis has no SMF, so of the core's links only that between AMFs takes time.
	thesis := deploy.Plan{Settings: labSettings(), EditCore: func(c *core.Config) { c.Delay = 0 }}
	thesis.Settings.Delay = thesisDelays()
	if ratios, err = b.timeEachRecovery(thesis, delayedRounds); err != nil {
		return err
	}
	b.note("In the thesis's setting, %s:", describeDelays(thesis.Settings.Delay))
	for _, r := range ratios {
		b.note("  %s: %.2f", r.what, r.toToken())
		b.note("    %v", r)
	}
	if err := b.outages(); err != nil {
		return err
	}
	return b.pauses()
}

// timing is the milliseconds until the UE has verified a real cell's token, as
// in the thesis, and until its first ping is answered.
type timing struct{ token, ping samples }

// ratio is one kind of recovery beside the matching handover.
type ratio struct {
	what               string
	recovery, handover timing
}

func (r ratio) toToken() float64 { return r.recovery.token.Median() / r.handover.token.Median() }

func (r ratio) String() string {
	recovery, handover := r.recovery.ping.Median(), r.handover.ping.Median()
	return fmt.Sprintf("to the token, %.2f ms against %.2f ms; to the first answered ping, %.2f ms against %.2f ms, which is %.2f",
		r.recovery.token.Median(), r.handover.token.Median(), recovery, handover, recovery/handover)
}

func (b *bench) timeEachRecovery(plan deploy.Plan, rounds int) ([]ratio, error) {
	// The rogue ends the UE's wait, and no timer does.
	plan.Settings.Baron.Timeout = world.Patience
	var one, two timings
	err := b.onRow(plan, 0, func(r *row) error { return one.take(r, rounds) })
	if err == nil {
		err = b.onRow(plan, 1, func(r *row) error { return two.take(r, rounds) })
	}
	return []ratio{
		{"Recovery at the source, × one N2 handover", one.atSource, one.handover},
		{"Recovery at another cell, × one N2 handover", one.elsewhere, one.handover},
		{"Recovery at another AMF, × one inter-AMF handover", two.elsewhere, two.handover},
	}, err
}

type timings struct{ handover, atSource, elsewhere timing }

// stopwatch times the UE of a row.
type stopwatch struct {
	*row
	alarm *load.Alarm
	// at has when the UE last gave each notice. It belongs to the loop.
	at map[string]time.Time
}

func (t *timings) take(r *row, rounds int) (err error) {
	s := &stopwatch{row: r, at: map[string]time.Time{}}
	if s.alarm, err = load.NewAlarm(); err != nil {
		return err
	}
	defer s.alarm.Close()
	r.Do(func() {
		r.OnNotice = func(node string, notice prim.Message) {
			if node == r.ue.Name() {
				s.at[notice.Name] = time.Now()
			}
		}
		r.Tamper = func(m sim.Message, deliver func([]byte)) {
			if r.rogue != nil && m.From == r.rogue.Name() {
				r.After(coldAfter, func() { deliver(m.Data) })
			} else {
				deliver(m.Data)
			}
		}
	})
	return r.repeat(rounds,
		func() error { return s.handover(r.near, &t.handover) },
		func() error { return s.handover(r.home, &t.handover) },
		func() error { return s.recoverAt(r.home, &t.atSource) },
		func() error { return s.recoverAt(r.far, &t.elsewhere) },
		r.goHome)
}

// handover times from the UE's measurement report.
func (s *stopwatch) handover(to *gnb.GNB, into *timing) error {
	const reported = "reported"
	time.Sleep(coldAfter)
	s.Do(func() {
		clear(s.at)
		s.Place(s.ue, to.Position)
		s.at[reported] = time.Now()
		s.ue.Report()
	})
	return s.finish(reported, prim.NoticeTokenVerified, to, into)
}

// recoverAt times from the moment that the UE catches a rogue at guessing, and
// finds itself next to refuge.
func (s *stopwatch) recoverAt(refuge *gnb.GNB, into *timing) error {
	s.Do(func() {
		clear(s.at)
		s.lure(rogue.Guess, prim.StartN2Handover, func() { s.Place(s.ue, refuge.Position) })
	})
	defer s.Do(s.lowerRogue)
	return s.finish(prim.NoticeRogueDetected, prim.NoticeRecovered, refuge, into)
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
				into.token = append(into.token, milliseconds(s.at[end].Sub(s.at[start])))
				into.ping = append(into.ping, milliseconds(s.at[answered].Sub(s.at[start])))
			}
		})
	}
	if serving != at {
		return fmt.Errorf("the UE has no service at %q after %s", at.Name, end)
	}
	return nil
}
