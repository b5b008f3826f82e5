package main

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	streamPeriod = time.Millisecond
	// steady is how many pings in a row show that the stream flows.
	steady       = 20
	outageRounds = 2
	pauseRounds  = 5
)

// regionalDelays are those of a network whose core is in a regional data centre.
var regionalDelays = deploy.Delays{Air: 4 * time.Millisecond, Xn: 2 * time.Millisecond, N2: 5 * time.Millisecond, SBI: 500 * time.Microsecond}

// stream is a row whose UE pings all the time. Its fields belong to the loop.
type stream struct {
	*row
	running        bool
	sent, answered int
	// newest is the latest ping that was sent, and latest the latest that was answered.
	newest, latest uint16
	lastAnswer     time.Time
	longest        time.Duration
}

// interruptions has the longest wait between two answers in each round, in
// milliseconds, and the pings that were lost in all.
type interruptions struct {
	gaps samples
	lost int
}

func (i interruptions) String() string {
	return fmt.Sprintf("%.1f ms, at most %.1f; %d pings lost in %d rounds", i.gaps.Median(), slices.Max(i.gaps), i.lost, len(i.gaps))
}

func newStream(r *row) *stream {
	s := &stream{row: r}
	r.Every(streamPeriod, func() {
		if s.running {
			s.sent, s.newest = s.sent+1, s.ue.Ping()
		}
	})
	return s
}

// across measures what event does to the stream.
func (s *stream) across(event func() error, into *interruptions) error {
	s.Do(func() {
		first := s.ue.Ping()
		*s = stream{row: s.row, running: true}
		s.ue.OnReply = func(sequence uint16) {
			if int16(sequence-first) <= 0 {
				return
			}
			if s.answered++; s.answered > steady {
				s.longest = max(s.longest, time.Since(s.lastAnswer))
			}
			s.latest, s.lastAnswer = sequence, time.Now()
		}
	})
	err := s.flows()
	if err == nil {
		err = event()
	}
	if err == nil {
		err = s.flows()
	}
	s.Do(func() { s.running = false })
	s.Await(world.Patience, func() bool { return err != nil || s.latest == s.newest })
	s.Do(func() {
		into.gaps, into.lost = append(into.gaps, milliseconds(s.longest)), into.lost+s.sent-s.answered
	})
	return err
}

// flows waits for the answer to a ping that has yet to be sent.
func (s *stream) flows() error {
	var awaited uint16
	s.Do(func() { awaited = s.ue.Ping() + steady; s.sent++ })
	if !s.Await(world.Patience, func() bool { return s.answered > 0 && int16(s.latest-awaited) >= 0 }) {
		return errors.New("the UE's pings are not answered")
	}
	return nil
}

// silentRogue returns when the UE has recovered at refuge. An unheard target is off
// the air from the UE's arrival at the rogue.
func (s *stream) silentRogue(via prim.Kind, refuge *gnb.GNB, targetUnheard bool) error {
	var before int
	s.Do(func() {
		before = s.ue.Notices[prim.NoticeRecovered]
		s.lure(rogue.Silent, via, func() {
			s.near.Transmitter.Off = targetUnheard
			s.Place(s.ue, refuge.Position)
		})
	})
	defer s.Do(func() { s.lowerRogue(); s.near.Transmitter.Off = false })
	if !s.Await(world.Patience, func() bool {
		at, _ := world.ServingGNB(s.ue)
		return s.ue.Notices[prim.NoticeRecovered] > before && at == refuge && world.AtRest(s.ue)
	}) {
		return fmt.Errorf("the UE did not recover at %q", refuge.Name)
	}
	return nil
}

// outage is what silent rogues cost a UE that still hears its source, one that has
// lost it, and one that does not hear the real target either.
type outage struct{ withSource, withoutSource, alone interruptions }

func (o *outage) take(r *row) error {
	s := newStream(r)
	step := func(into *interruptions, via prim.Kind, refuge *gnb.GNB, targetUnheard bool) func() error {
		return func() error {
			return s.across(func() error { return s.silentRogue(via, refuge, targetUnheard) }, into)
		}
	}
	err := r.repeat(outageRounds,
		step(&o.withSource, prim.StartN2Handover, r.home, false), step(&o.withSource, prim.StartXnHandover, r.home, false),
		step(&o.withoutSource, prim.StartN2Handover, r.far, false), r.goHome,
		step(&o.withoutSource, prim.StartXnHandover, r.far, false), r.goHome)
	if err != nil {
		return err
	}
	return r.repeat(1, step(&o.alone, prim.StartN2Handover, r.far, true))
}

func (b *bench) outages() error {
	const limit = 250
	var plain, delayed outage
	plan := deploy.Plan{Settings: labSettings()}
	if err := b.onRow(plan, 0, plain.take); err != nil {
		return err
	}
	plan.Settings.Delay = regionalDelays
	if err := b.onRow(plan, 0, delayed.take); err != nil {
		return err
	}
	judge := func(what string, plain, delayed interruptions) {
		b.atMost(what, slices.Max(plain.gaps), limit)
		b.note("%v", plain)
		b.note("with the delays below, %v", delayed)
	}
	judge("Outage by a silent rogue, ms", plain.withSource, delayed.withSource)
	judge("The same for a UE that has lost its source", plain.withoutSource, delayed.withoutSource)
	judge("The same if it does not hear the real target either", plain.alone, delayed.alone)
	return nil
}

func (b *bench) pauses() error {
	b.note("The pause in user traffic at a handover, %s:", describeDelays(regionalDelays))
	for _, kind := range []struct {
		name   string
		via    prim.Kind
		amf    int
		change func(*deploy.Settings)
	}{
		{"N2", prim.StartN2Handover, 0, func(*deploy.Settings) {}},
		{"between AMFs", prim.StartN2Handover, 1, func(*deploy.Settings) {}},
		{"Xn with the nonces", prim.StartXnHandover, 0, func(*deploy.Settings) {}},
		{"Xn with T1 by registration", prim.StartXnHandover, 0, func(s *deploy.Settings) { s.Xn.T1 = "registration" }},
		{"Xn without the nonces", prim.StartXnHandover, 0, func(s *deploy.Settings) { s.Xn.Policy = policy.Off }},
	} {
		plan := deploy.Plan{Settings: labSettings()}
		plan.Settings.Delay = regionalDelays
		kind.change(&plan.Settings)
		var pause interruptions
		err := b.onRow(plan, kind.amf, func(r *row) error {
			s := newStream(r)
			to := func(g *gnb.GNB) func() error {
				return func() error {
					return s.across(func() error { return r.Handover(r.ue, kind.via, g.Position) }, &pause)
				}
			}
			return r.repeat(pauseRounds, to(r.near), to(r.home))
		})
		if err != nil {
			return fmt.Errorf("%s: %w", kind.name, err)
		}
		b.note("  %-28s %v", kind.name, pause)
	}
	return nil
}
