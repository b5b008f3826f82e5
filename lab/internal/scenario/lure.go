package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// rogueHandover repeats the target's signed SIB1 live, and so draws the UEs when
// they are handed over. It wins if a UE stays on it, or a real cell answers it.
func (r *run) rogueHandover(step Step) error {
	source, target, sessions := r.serving(), r.gnb(step.To), r.openSessions()
	if source == nil {
		return errNotAttached
	}
	config, home := rogue.Config{SIB1: target.Beacon, Answer: rogue.Answer(step.Answer)}, source
	if step.Flee != "" {
		home = r.gnb(step.Flee)
		config.OnArrival = func(t sim.Terminal) {
			if u, real := t.(*ue.UE); real {
				r.Place(u, r.near(u, home))
			}
		}
	}
	cell := r.raise(config, target)
	beaten, err := r.verdicts(func(u *ue.UE) (bool, error) {
		won, err := r.lure(u, cell, vias[step.Via], target)
		if err != nil || won {
			return won, err
		}
		err = r.recovers(u, sessions[u])
		r.Do(func() {
			if at, _ := world.ServingGNB(u); at != home && err == nil {
				err = fmt.Errorf("%s did not recover at %q", u.Name(), home.Name)
			}
			won = cell.Gained > 0
		})
		return won, err
	})
	r.lower(cell)
	// Tokens do not stop a live two-way relay, and the lab does not say they do.
	defended := r.settings.Baron.Policy != policy.Off && config.Answer != rogue.Relay
	return cmp.Or(err, r.expect(beaten, defended), r.restore(beaten, home))
}

// lure hands one UE over with the rogue on the air, and reports whether the UE
// was still on the rogue when its timers had all had their chance.
func (r *run) lure(u *ue.UE, cell *rogue.Cell, via prim.Kind, target *gnb.GNB) (won bool, err error) {
	var attempt *world.Attempt
	var detected int
	r.Do(func() {
		detected = u.Notices[prim.NoticeRogueDetected]
		attempt, err = r.Begin(u, via, r.near(u, target))
	})
	if attempt == nil {
		return false, err
	}
	var arrived time.Time
	stayed := func() bool {
		if serving, _ := u.Serving(); serving != cell.Transmitter || !attempt.Arrived() {
			return false
		}
		arrived = cmp.Or(arrived, time.Now())
		return time.Since(arrived) > r.settings.Baron.Timeout
	}
	left := func() bool {
		serving, _ := u.Serving()
		return u.Notices[prim.NoticeRogueDetected] > detected || cell.Lured(u) && serving != cell.Transmitter
	}
	return r.outcome(u, stayed, left)
}

// wearChain makes N2 handovers fail, each of which uses up an NH, and then lets
// one through. It wins if the UE is drawn off, or ends with the wrong key.
func (r *run) wearChain(step Step) error {
	source, target := r.serving(), r.gnb(step.To)
	if source == nil {
		return errNotAttached
	}
	drawn := map[*ue.UE]bool{}
	for i := 0; i < step.Times && len(drawn) == 0; i++ {
		if err := r.failHandover(step.By, target, drawn); err != nil {
			return err
		}
	}
	beaten, err := r.verdicts(func(u *ue.UE) (bool, error) {
		if drawn[u] {
			return true, nil
		}
		var attempt *world.Attempt
		var err error
		if r.Do(func() { attempt, err = r.Begin(u, prim.StartN2Handover, r.near(u, target)) }); attempt == nil {
			return false, err
		}
		split := func() bool { return attempt.Arrived() && !world.KeysAgree(u) }
		won, err := r.outcome(u, split, attempt.Completed)
		if won {
			r.Do(func() { r.result.Keys.Mismatched++ })
		}
		return won, err
	})
	const nccRange = 8
	defended := r.settings.Chosen() != 0 || step.Times < nccRange-2
	if step.By == "rogue" {
		defended = r.settings.Baron.Policy != policy.Off
	}
	return cmp.Or(err, r.expect(beaten, defended), r.restore(beaten, target))
}

// failHandover fails one N2 handover for each UE, and notes those that a rogue kept.
func (r *run) failHandover(by string, target *gnb.GNB, drawn map[*ue.UE]bool) error {
	if by == "refusal" {
		r.Do(func() { target.Full = true })
		defer r.Do(func() { target.Full = false })
		return r.eachUE(func(u *ue.UE) error {
			if err := r.Handover(u, prim.StartN2Handover, r.near(u, target)); !errors.Is(err, world.ErrHandoverFailed) {
				return cmp.Or(err, errors.New("the target did not refuse"))
			}
			return nil
		})
	}
	cell := r.raise(rogue.Config{SIB1: target.Beacon, Answer: rogue.Guess}, target)
	defer r.lower(cell)
	return r.eachUE(func(u *ue.UE) error {
		won, err := r.lure(u, cell, prim.StartN2Handover, target)
		if won {
			r.Do(func() { drawn[u] = true })
		}
		if err != nil || won {
			return err
		}
		return r.Serve(u)
	})
}
