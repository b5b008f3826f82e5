package world

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// Patience is how long a move may take before it counts as failed.
	Patience = 30 * time.Second
	// pingRetry is the wait between the pings of Serve.
	pingRetry = 50 * time.Millisecond
)

// Field returns the value of a key in a state machine's status.
func Field(status, key string) string {
	for line := range strings.Lines(status) {
		if value, found := strings.CutPrefix(strings.TrimSpace(line), key+": "); found {
			return strings.Trim(value, `"`)
		}
	}
	return ""
}

// ServingGNB returns the real gNB that a UE is on, or nil. It is for the loop.
func ServingGNB(u *ue.UE) (*gnb.GNB, uint32) {
	t, rnti := u.Serving()
	if t == nil {
		return nil, 0
	}
	g, _ := t.Station.(*gnb.GNB)
	return g, rnti
}

// AtRest reports that neither the UE nor its gNB is in the middle of anything.
// It is for the loop.
func AtRest(u *ue.UE) bool {
	g, rnti := ServingGNB(u)
	return g != nil && u.Settled() && u.Address().IsValid() && g.Has(rnti) &&
		Field(u.Status(), "state") == "connected" && Field(g.Status(rnti), "state") == "active"
}

// KeysAgree reports whether a UE and its gNB have the same K_gNB and NCC. It is
// for the loop.
func KeysAgree(u *ue.UE) bool {
	g, rnti := ServingGNB(u)
	if g == nil {
		return false
	}
	ours, theirs := u.Status(), g.Status(rnti)
	key := Field(ours, "key-check")
	return key != "" && key == Field(theirs, "key-check") && Field(ours, "ncc") == Field(theirs, "ncc")
}

// Place moves a UE, which then measures every transmitter. It is for the loop.
func (w *World) Place(u *ue.UE, at sim.Position) {
	u.Position = at
	w.Scan(u)
}

// Ping reports whether one echo request was answered within limit.
func (w *World) Ping(u *ue.UE, limit time.Duration) bool { return w.PingOn(u, nasue.SessionID, limit) }

// PingOn is Ping on any session.
func (w *World) PingOn(u *ue.UE, session uint8, limit time.Duration) bool {
	answered := false
	w.Do(func() {
		sent := u.PingOn(session)
		u.OnReply = func(sequence uint16) { answered = answered || sequence == sent }
	})
	return w.Await(limit, func() bool { return answered })
}

// Serve switches the UE on if need be, and waits until it is at rest and its
// pings are answered. It is how a user would find that there is service.
func (w *World) Serve(u *ue.UE) error {
	answered, deadline := false, time.Now().Add(Patience)
	w.Do(func() {
		u.OnReply = func(uint16) { answered = true }
		u.SwitchOn()
	})
	for time.Now().Before(deadline) {
		w.Do(func() {
			if answered = false; !u.IsOn() {
				u.SwitchOn() // a deregistration has just ended
			}
			u.Ping()
		})
		if w.Await(pingRetry, func() bool { return answered && AtRest(u) }) {
			return nil
		}
		select {
		case <-w.Done():
			return errors.New("the lab was stopped")
		default:
		}
	}
	return w.stuck(u, "has no service")
}

func (w *World) stuck(u *ue.UE, what string) error {
	var state string
	w.Do(func() {
		state = Field(u.Status(), "state") + ", " + Field(u.Status(), "protection")
		if u.Denied {
			state += ", rejected by the network"
		}
	})
	return fmt.Errorf("%s %s (it is %s)", u.Name(), what, state)
}

// Attempt is one handover that a UE's report has asked for.
type Attempt struct {
	UE     *ue.UE
	Source *gnb.GNB
	rnti   uint32
	// These are the counts from before the attempt.
	done, failures, disconnects int
}

// Begin moves the UE and has it report, so that its gNB hands it over to the
// cell that is now strongest. It is for the loop.
func (w *World) Begin(u *ue.UE, via prim.Kind, to sim.Position) (*Attempt, error) {
	return BeginAfter(u, via, func() { w.Place(u, to) })
}

// BeginAfter is Begin with the caller's own move, for a world too large for a
// UE to measure every transmitter. It is for the loop.
func BeginAfter(u *ue.UE, via prim.Kind, move func()) (*Attempt, error) {
	source, rnti := ServingGNB(u)
	if source == nil {
		return nil, fmt.Errorf("%s is not connected to a gNB", u.Name())
	}
	a := &Attempt{u, source, rnti, u.Notices[prim.NoticeHandoverDone], source.Failures(rnti), u.Disconnects}
	u.Via = via
	move()
	u.Report()
	return a, nil
}

// Arrived reports that the UE takes the handover to be complete. It is for the loop.
func (a *Attempt) Arrived() bool { return a.UE.Notices[prim.NoticeHandoverDone] > a.done }

// Completed reports that both gNBs and the core do too. It is for the loop.
func (a *Attempt) Completed() bool { return a.Arrived() && !a.Source.Has(a.rnti) && AtRest(a.UE) }

// Failed reports that the source has given up, or the UE has gone idle.
// It is for the loop.
func (a *Attempt) Failed() bool {
	return a.Source.Failures(a.rnti) > a.failures || a.UE.Disconnects > a.disconnects
}

// ErrHandoverFailed is a handover that ended without the UE at the target.
var ErrHandoverFailed = errors.New("the handover failed")

// ErrOutOfRange is the cause of one for which the UE had gone too far.
var ErrOutOfRange = errors.New("the target is out of its gNB's range")

// Handover is Begin, and then waits for the end.
func (w *World) Handover(u *ue.UE, via prim.Kind, to sim.Position) error {
	var a *Attempt
	var err error
	if w.Do(func() { a, err = w.Begin(u, via, to) }); a == nil {
		return cmp.Or(err, errors.New("the lab was stopped"))
	}
	completed, inRange := false, true
	ended := w.Await(Patience, func() bool {
		completed = a.Completed()
		_, inRange = a.Source.Transmitter.Level(to)
		inRange = inRange || a.Source.Transmitter.Off
		return completed || a.Failed()
	})
	switch {
	case !ended:
		return w.stuck(u, "was not handed over")
	case !completed && !inRange:
		return fmt.Errorf("%s: %w: %w: %q", u.Name(), ErrHandoverFailed, ErrOutOfRange, a.Source.Name)
	case !completed:
		return fmt.Errorf("%s: %w", u.Name(), ErrHandoverFailed)
	}
	return nil
}

// Idle has the gNB release the UE.
func (w *World) Idle(u *ue.UE) error {
	released := -1
	if !w.Await(Patience, func() bool {
		// Once for each connection, as a UE with something to do comes back.
		if g, rnti := ServingGNB(u); g != nil && Field(g.Status(rnti), "state") == "active" && released != u.Disconnects {
			released = u.Disconnects
			g.Release(rnti)
		} else if g != nil && !g.Has(rnti) {
			u.Report() // a UE that missed its release learns of it only when it speaks
		}
		t, _ := u.Serving()
		return t == nil
	}) {
		return w.stuck(u, "was not released")
	}
	return nil
}
