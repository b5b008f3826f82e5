package differential

import (
	"encoding/hex"
	"fmt"
	"math"
	"time"
)

const (
	stepsInSequence = 40
	start           = "start"
)

// step is one procedure. It reports false, and does nothing, if it is out of place.
type step struct {
	name   string
	weight int
	// rough is set if only a rough sequence has it.
	rough bool
	do    func(*world, *phone) bool
}

var steps = []step{
	{"switch on", 30, false, (*world).switchOn},
	{"restart the phone", 2, false, (*world).restartPhone},
	{"register again", 1, false, (*world).registerAgain},
	{"switch on elsewhere", 2, false, (*world).switchOnElsewhere},
	{"update the registration", 6, false, (*world).updateRegistration},
	{"request service", 25, false, (*world).requestService},
	{"deregister", 2, false, (*world).deregister},
	{"establish a session", 16, false, (*world).establishSession},
	{"change a session", 4, false, (*world).changeSession},
	{"say little", 3, false, (*world).sayLittle},
	{"release", 10, false, (*world).requestRelease},
	{"report radio capability", 5, false, (*world).reportCapability},
	{"N2 handover", 20, false, (*world).handOverByN2},
	{"Xn handover", 16, false, (*world).handOverByXn},
	{"manage", 1, false, (*world).manage},
	{"say anything", 14, false, (*world).sayAnything},
	{"SMF calls", 12, false, (*world).fromSMF},
	{"PCF calls", 2, false, (*world).fromPCF},
	{"UDM deregisters", 1, true, (*world).fromUDM},
	{"garble", 3, true, (*world).garble},
	{"collide", 3, true, (*world).collide},
	{"lose coverage", 3, true, (*world).loseCoverage},
	{"reset", 3, true, (*world).reset},
	{"restart a node", 2, true, (*world).restartNode},
	{"wrong IDs", 6, true, (*world).confuse},
}

// restarts is true of the rare sequences in which the AMF restarts, which is slow.
func (w *world) restarts() bool { return w.seed%300 == 0 }

func (w *world) length() int {
	if t := w.tour; t != nil {
		return len(t.moves)
	}
	return stepsInSequence
}

func (w *world) begin() {
	w.rough = w.tour == nil && w.chance(50)
	// Only on an AMF that starts twice does a 5G-TMSI come twice.
	if w.restarts() {
		w.restart()
	}
	w.step, w.focus = start, w.phones[0]
	for _, n := range w.nodes {
		w.connect(n)
	}
}

// advance takes the next step.
func (w *world) advance() {
	switch t := w.tour; {
	case t != nil:
		if !w.take(step{name: t.name, do: t.moves[w.steps]}, w.focus) {
			w.fail(fmt.Errorf("move %d of the tour %q is out of place", w.steps+1, t.name))
		}
	case w.restarts() && w.steps == stepsInSequence/4:
		w.take(step{name: "restart the AMF", do: (*world).restartAMF}, w.focus)
	default:
		if w.chance(30) {
			w.focus = pick(w, w.phones...)
		}
		for !w.take(w.draw(), w.focus) {
		}
	}
	if w.err == nil {
		w.steps++
	}
}

func (w *world) end() {
	w.settle(math.MaxInt)
	w.rollCall()
}

func (w *world) draw() step {
	const mostWeight = 30
	for {
		if s := pick(w, steps...); w.IntN(mostWeight) < s.weight && (w.rough || !s.rough) {
			return s
		}
	}
}

func (w *world) take(s step, p *phone) bool {
	w.step = s.name
	w.smf.refuse(w.mishap(2))
	if w.moving = false; !s.do(w, p) {
		return false
	}
	limit := math.MaxInt
	if w.mishap(10) && !w.moving {
		limit = w.IntN(5)
	}
	w.settle(limit)
	w.listRegistrations(p)
	return true
}

// beginMove reports whether a phone may go to the other area where that means
// another AMF on one side only. A move that is disturbed cannot end the same with
// one AMF and two, so the phone, its nodes and its AMF must agree on where it is,
// and the step runs to its end. Anything may happen before and after.
func (w *world) beginMove(p *phone) bool {
	if len(w.pending) > 0 || p.listed.name == "" || p.listed.get("GUTI") != p.nameGUTI(hex.EncodeToString(p.guti)) || p.isConnectedAtAMF() != (p.on[cellular] != nil) {
		return false
	}
	if p.on[cellular] != nil && p.context != nil && p.chain.kamf != p.context.kamf {
		return false // it has re-authenticated, and could derive no key for the target
	}
	for _, c := range w.connections {
		if c.phone == p && !c.released && c != p.on[cellular] {
			return false
		}
	}
	w.moving, p.quirk = true, ""
	w.smf.refuse(false)
	return true
}

// awaitRemoval gives the AMF time to remove a node, for which it has no barrier.
func (w *world) awaitRemoval() error {
	time.Sleep(2 * time.Millisecond)
	_, err := w.registered()
	return err
}
