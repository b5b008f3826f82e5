package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
)

// unknown is a gNB that only the run can tell.
const unknown = -1

// rehearsal follows the steps without a network, to find those that cannot succeed
// after the ones before them. Where it cannot be sure, it leaves a step to the run.
type rehearsal struct {
	*Scenario
	radio *coverage
	// place is the gNB that the UEs stand at, and settled says that they chose their
	// cell there.
	place            int
	settled          bool
	registered, idle bool
	// sessions are those that the UEs may have.
	sessions           map[uint8]bool
	deadGNBs, deadAMFs map[int]bool
	// carrying counts the steps whose traffic keeps the UEs from staying idle.
	carrying int
}

func (s *Scenario) rehearse() (yamlfile.Line, error) {
	r := rehearsal{Scenario: s, radio: newCoverage(s.GNBs), sessions: map[uint8]bool{}, deadGNBs: map[int]bool{}, deadAMFs: map[int]bool{}}
	return r.steps(s.Steps)
}

func (r *rehearsal) steps(steps []Step) (yamlfile.Line, error) {
	for _, step := range steps {
		if err := cmp.Or(r.checkNeeds(step), r.checkTarget(step), r.follow(step)); err != nil {
			return step.Line, fmt.Errorf("%v: %w", step, err)
		}
		carries := kinds()[step.Do].after == carrying
		if carries {
			r.carrying++
		}
		for i := 0; i < max(step.Times, 1) && step.Steps != nil; i++ {
			if line, err := r.steps(step.Steps); err != nil && i > 0 {
				return line, fmt.Errorf("in round %d, %w", i+1, err)
			} else if err != nil {
				return line, err
			}
		}
		if carries {
			r.carrying--
		}
	}
	return 0, nil
}

func (r *rehearsal) checkNeeds(step Step) error {
	switch before := kinds()[step.Do].before; {
	case before == anyState:
	case !r.registered:
		return errors.New("the UEs are not registered: an attach step must come first")
	case before == registered:
	case len(r.sessions) == 0:
		return errors.New("the UEs have released their last PDU session: an attach step must come first")
	case before == connected && r.idle:
		return errors.New("the UEs are idle: a ping or an attach step must connect them first")
	case before == inSession && !r.sessions[step.session()]:
		return fmt.Errorf("the UEs have no PDU session %d: an attach or open-session step must come first", step.session())
	}
	return nil
}

// serving returns the UEs' gNB.
func (r *rehearsal) serving() int {
	if r.place == unknown || !r.settled || r.idle || !r.registered || len(r.deadGNBs)+len(r.deadAMFs) > 0 || !r.radio.loudestAtHome(r.place) {
		return unknown
	}
	return r.place
}

func (r *rehearsal) resolve(name string) int {
	if name != "next" {
		return r.site(name)
	}
	if from := r.serving(); from != unknown {
		return (from + 1) % len(r.GNBs)
	}
	return unknown
}

// checkTarget is for the steps that hand over.
func (r *rehearsal) checkTarget(step Step) error {
	source, target := r.serving(), r.resolve(step.To)
	byRogue := step.Answer != "" || step.By == "rogue" // which is louder than the target
	switch {
	case target == unknown || step.Do == "move" || step.Do == "downgrade" && tricks[step.Trick].via == 0:
	case r.deadGNBs[target]:
		return fmt.Errorf("gNB %q has been killed: a start-gnb step must come first", r.GNBs[target].Name)
	case source == unknown && r.settled && r.place != unknown && r.place != target && r.radio.alike(r.place, target) && !byRogue:
		return fmt.Errorf("%q and %q stand at one place, so no handover would start; set the two apart with x and y", r.GNBs[r.place].Name, r.GNBs[target].Name)
	case source == unknown:
	case source == target:
		return fmt.Errorf("the UEs are at %q already", r.GNBs[target].Name)
	case !r.radio.heard(source, target):
		return fmt.Errorf("%q is out of range of %q, %.0f m away, so the UEs would lose their cell before the handover; "+
			"move the two closer, or give %[2]q more power", r.GNBs[target].Name, r.GNBs[source].Name, r.radio.distance(source, target))
	case !r.radio.drawsFrom(source, target) && !byRogue:
		return fmt.Errorf("%q is no louder than %q where it stands, so no handover would start; set the two apart with x and y",
			r.GNBs[target].Name, r.GNBs[source].Name)
	}
	return nil
}

// follow takes the state to what it is once the step has gone as expected.
func (r *rehearsal) follow(step Step) error {
	after := kinds()[step.Do].after
	switch destination := cmp.Or(step.Flee, step.To, step.At); step.Do {
	case "kill-gnb":
		r.deadGNBs[r.site(step.At)], r.settled = true, false
	case "start-gnb":
		delete(r.deadGNBs, r.site(step.At))
		r.settled = false
	case "kill-amf":
		r.deadAMFs[max(step.AMF, 1)], r.settled = true, false
	case "start-amf":
		delete(r.deadAMFs, max(step.AMF, 1))
		r.settled = false
	case "idle":
		r.idle = r.carrying == 0
	case "deregister":
		r.registered = false
		clear(r.sessions)
	case "open-session":
		r.sessions[step.session()] = true
	case "attach", "move":
		if place := r.resolve(destination); destination != "" && place != r.place {
			r.place, r.settled = place, false // a connected UE keeps its cell while it can
		}
	case "refused-handover", "rogue-handover", "rogue-access", "rogue-replay":
		if r.place = r.serving(); step.Flee != "" {
			r.place = r.site(step.Flee)
		}
	default:
		if destination != "" {
			r.place, r.settled = r.resolve(destination), true
		}
	}
	if after == anyState {
		return nil
	}
	r.settled = r.settled || r.idle || !r.registered
	r.registered, r.idle, r.sessions[nasue.SessionID] = true, false, true
	if step.Do == "release-session" {
		delete(r.sessions, step.session())
	}
	return r.checkService()
}

func (r *rehearsal) checkService() error {
	if r.place == unknown {
		return nil
	}
	for i, site := range r.GNBs {
		hasAMF := len(site.AMFs) == 0 && !r.deadAMFs[1] || slices.ContainsFunc(site.AMFs, func(n int) bool { return !r.deadAMFs[n] })
		if hasAMF && !r.deadGNBs[i] && r.radio.heard(i, r.place) {
			return nil
		}
	}
	return fmt.Errorf("at %q the UEs hear no gNB that is running and has a running AMF", r.GNBs[r.place].Name)
}
