package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// pingLimit is how long a counted ping may take.
const pingLimit = 10 * time.Second

var vias = map[string]prim.Kind{"n2": prim.StartN2Handover, "xn": prim.StartXnHandover}

// gnb resolves a name. "next" is the gNB after the one that serves the UEs.
func (r *run) gnb(name string) *gnb.GNB {
	if name != "next" {
		return r.GNBs[r.scenario.site(name)]
	}
	return r.GNBs[(slices.Index(r.GNBs, r.serving())+1)%len(r.GNBs)]
}

// serving returns the gNB of the UEs, which move as a group, or nil.
func (r *run) serving() (g *gnb.GNB) {
	r.Do(func() { g, _ = world.ServingGNB(r.UEs[0]) })
	return g
}

// attach gets each UE service by whatever that takes, registration included.
func (r *run) attach(step Step) error {
	if step.At != "" {
		r.placeAll(r.gnb(step.At))
	}
	return r.eachUE(r.serveAndCheck)
}

func (r *run) placeAll(g *gnb.GNB) {
	r.Do(func() {
		for _, u := range r.UEs {
			u.Position = r.near(u, g)
		}
		r.Broadcast()
	})
}

func (r *run) serveAndCheck(u *ue.UE) error {
	if err := r.Serve(u); err != nil {
		return err
	}
	return r.check(u)
}

// check counts whether the keys agree and one ping is answered on each session,
// and fails if not.
func (r *run) check(u *ue.UE) (err error) {
	var sessions []uint8
	if r.Do(func() { sessions = u.Sessions() }); len(sessions) == 0 {
		sessions = []uint8{nasue.SessionID}
	}
	answered := 0
	for _, session := range sessions {
		if r.PingOn(u, session, pingLimit) {
			answered++
		} else {
			err = fmt.Errorf("%s's ping was not answered on session %d", u.Name(), session)
		}
	}
	r.Await(pingLimit, func() bool { return world.AtRest(u) })
	r.Do(func() {
		r.result.Packets.Sent += len(sessions)
		r.result.Packets.Answered += answered
		if g, _ := world.ServingGNB(u); g == nil {
			err = fmt.Errorf("%s is connected to no gNB", u.Name())
		} else if world.KeysAgree(u) {
			r.result.Keys.Agreed++
		} else {
			r.result.Keys.Mismatched++
			err = fmt.Errorf("%s and its gNB hold different keys", u.Name())
		}
	})
	return err
}

// keepsSession runs f for each UE and then checks it, and that its addresses
// are still the same.
func (r *run) keepsSession(f func(*ue.UE) error) error {
	before := r.sessions()
	if err := r.eachUE(f); err != nil {
		return err
	}
	r.Do(func() { r.signalling = nil })
	if err := r.eachUE(r.check); err != nil {
		return err
	}
	if !maps.Equal(before, r.sessions()) {
		return errors.New("a PDU session was lost")
	}
	return nil
}

// sessions returns the addresses of all the UEs' sessions.
func (r *run) sessions() map[netip.Addr]*ue.UE {
	all := map[netip.Addr]*ue.UE{}
	r.Do(func() {
		for _, u := range r.UEs {
			for _, session := range u.Sessions() {
				all[u.AddressOf(session)] = u
			}
		}
	})
	return all
}

func (r *run) handover(step Step) error {
	target := r.gnb(step.To)
	if target == r.serving() {
		return fmt.Errorf("the UEs are at %q already", target.Name)
	}
	r.Do(func() {
		if r.result.Signalling[step.Via] == nil {
			r.result.Signalling[step.Via] = &Signalling{Bytes: map[sim.Link]int{}, Messages: map[sim.Link]int{}}
		}
		r.signalling = r.result.Signalling[step.Via]
		r.signalling.Handovers += len(r.UEs)
	})
	var noticed int
	var failed atomic.Int64
	r.Do(func() { noticed = r.Notices[prim.NoticeHandoverFailed] })
	// A gNB that has lost the UE, or never began, notices no failure.
	defer r.Do(func() {
		r.result.Handovers.Failed += max(int(failed.Load())-(r.Notices[prim.NoticeHandoverFailed]-noticed), 0)
	})
	return r.keepsSession(func(u *ue.UE) error {
		err := r.Handover(u, vias[step.Via], r.near(u, target))
		if err != nil {
			failed.Add(1)
		}
		return err
	})
}

// refusedHandover expects the network to refuse, and the UEs to stay served.
func (r *run) refusedHandover(step Step) error {
	source, target := r.serving(), r.gnb(step.To)
	if source == nil {
		return errNotAttached
	}
	defer r.placeAll(source)
	return r.keepsSession(func(u *ue.UE) error {
		if err := r.Handover(u, vias[step.Via], r.near(u, target)); !errors.Is(err, world.ErrHandoverFailed) || errors.Is(err, world.ErrOutOfRange) {
			return cmp.Or(err, errors.New("the handover was not refused"))
		}
		return nil
	})
}

var errNotAttached = errors.New("the UEs are not connected: an attach step must come first")

func (r *run) ping(Step) error { return r.keepsSession(func(*ue.UE) error { return nil }) }

// idle lets the AMF finish too. A UE without defences that came back sooner would
// have its new user plane ended by the release of the old, as on the stock AMF.
func (r *run) idle(Step) error {
	if err := r.eachUE(r.Idle); err != nil {
		return err
	}
	_ = r.awaitReleases() // what is left over is judged at the scenario's end
	return nil
}

// nas starts a procedure, and waits until NAS has seen its end.
func (r *run) nas(u *ue.UE, start func(), end nasue.Event) error {
	var before int
	r.Do(func() {
		before = u.Events[end]
		start()
	})
	if !r.Await(world.Patience, func() bool { return u.Events[end] > before && u.Settled() }) {
		return fmt.Errorf("%s was not %s", u.Name(), end)
	}
	return nil
}

func (r *run) updateRegistration(Step) error {
	return r.keepsSession(func(u *ue.UE) error { return r.nas(u, u.UpdateRegistration, nasue.Registered) })
}

func (r *run) reauthenticate(Step) error {
	return r.eachUE(func(u *ue.UE) error {
		return cmp.Or(r.nas(u, u.Reauthenticate, nasue.Registered), r.serveAndCheck(u))
	})
}

func (r *run) deregister(Step) error { return r.eachUE(r.detach) }

// detach leaves the UE switched off, by deregistration if it has service.
func (r *run) detach(u *ue.UE) error {
	served := false
	r.Do(func() {
		if served = world.AtRest(u) && world.KeysAgree(u); !served {
			u.SwitchOff()
		}
	})
	if served {
		return r.nas(u, u.Deregister, nasue.Deregistered)
	}
	return nil
}

func (r *run) wait(step Step) error {
	select {
	case <-time.After(step.For):
		return nil
	case <-r.ctx.Done():
		return r.ctx.Err()
	}
}

func (r *run) repeat(step Step) error {
	for range step.Times {
		if err := r.steps(step.Steps); err != nil {
			return err
		}
	}
	return nil
}
