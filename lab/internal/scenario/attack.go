package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// rogueAdvantage is how much louder a fake cell is than the one it copies, in dB.
const rogueAdvantage = 10

// raise puts a new fake cell beside a real one. Each is a new transmitter, so
// no bar on an earlier one helps the UEs.
func (r *run) raise(config rogue.Config, beside *gnb.GNB) *rogue.Cell {
	return r.raiseAs("rogue", config, beside)
}

// raiseAs is raise under another name in the trace.
func (r *run) raiseAs(name string, config rogue.Config, beside *gnb.GNB) (cell *rogue.Cell) {
	config.Medium, config.Recording, config.Leaked = r.Medium, &r.air, &r.wired
	config.Copies, config.Position, config.Power = beside.Transmitter, beside.Position, beside.Power+rogueAdvantage
	r.Do(func() {
		cell = rogue.Raise(config)
		r.recorder.Raise(cell.Transmitter, trace.Stranger{Name: name, Beside: beside.Name})
		r.Broadcast()
	})
	return cell
}

func (r *run) lower(cell *rogue.Cell) {
	r.Do(func() {
		cell.Transmitter.Off = true
		r.Broadcast()
	})
}

// outcome waits until the attacker has won or lost. The attacker's success is
// always something that it achieved, and never a setting.
func (r *run) outcome(u *ue.UE, won, lost func() bool) (succeeded bool, err error) {
	if !r.Await(world.Patience, func() bool { succeeded = won(); return succeeded || lost() }) {
		return false, fmt.Errorf("the attack on %s came to no end", u.Name())
	}
	return succeeded, nil
}

// verdicts runs an attack on each UE, counts it, and returns whom it beat.
func (r *run) verdicts(attack func(*ue.UE) (succeeded bool, err error)) (beaten map[*ue.UE]bool, err error) {
	beaten = map[*ue.UE]bool{}
	err = r.eachUE(func(u *ue.UE) error {
		succeeded, err := attack(u)
		r.Do(func() {
			if r.result.Attack.Attempts++; succeeded {
				r.result.Attack.Succeeded++
				beaten[u] = true
			}
			r.recorder.Verdict(u.Name(), succeeded)
		})
		return err
	})
	return beaten, err
}

// expect holds an attack to what its defence promises: it beats every UE without
// the defence, and none with it.
func (r *run) expect(beaten map[*ue.UE]bool, defended bool) error {
	switch {
	case defended && len(beaten) > 0:
		return fmt.Errorf("the attack succeeded against %d of %d UEs", len(beaten), len(r.UEs))
	case !defended && len(beaten) < len(r.UEs):
		return errors.New("the attack failed although its defence is off")
	}
	return nil
}

// restore gives every UE service at home again, so that the scenario can go on.
// One that was beaten is restarted, as its user would have to.
func (r *run) restore(beaten map[*ue.UE]bool, home *gnb.GNB) error {
	r.Do(func() {
		for u := range beaten {
			u.SwitchOff()
		}
	})
	r.placeAll(home)
	return r.eachUE(func(u *ue.UE) error {
		if err := r.Serve(u); err != nil {
			return err
		}
		// It may have barred a real cell that cheated.
		if !r.Await(world.Patience, func() bool { return !strings.Contains(u.Status(), "barred: true") }) {
			return fmt.Errorf("%s still bars a real cell; is baron.barTime short?", u.Name())
		}
		var at *gnb.GNB
		if r.Do(func() { at, _ = world.ServingGNB(u) }); at != home {
			if err := cmp.Or(r.Idle(u), r.Serve(u)); err != nil {
				return err
			}
		}
		return r.check(u)
	})
}

// session tells a UE's session from a later one, which the SMF may give the same
// address.
type session struct {
	address                 netip.Addr
	authentications, opened int
}

func sessionOf(u *ue.UE) session {
	return session{u.Address(), u.Challenges, u.Events[nasue.SessionUp]}
}

func (r *run) openSessions() map[*ue.UE]session {
	sessions := map[*ue.UE]session{}
	r.Do(func() {
		for _, u := range r.UEs {
			sessions[u] = sessionOf(u)
		}
	})
	return sessions
}

// recovers checks that a UE which noticed a rogue has its old session back,
// with the rogue still on the air.
func (r *run) recovers(u *ue.UE, before session) (err error) {
	if err := r.serveAndCheck(u); err != nil {
		return err
	}
	r.Do(func() {
		if sessionOf(u) == before {
			r.result.Attack.Recovered++
		} else {
			err = fmt.Errorf("%s lost its PDU session", u.Name())
		}
	})
	return err
}
