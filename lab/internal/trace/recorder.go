package trace

import (
	"bytes"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// A step keeps at least minStepEvents, and more with many UEs.
	minStepEvents, stepEventsPerUE = 4000, 80
	// lookPeriod is how soon a change is seen that no message tells of.
	lookPeriod = 10 * time.Millisecond
)

// Recorder makes a trace. All its methods are for the loop, and on a nil Recorder
// they do nothing.
type Recorder struct {
	started time.Time
	world   *world.World
	trace   Trace
	// open has the step in hand, last, and those round it. It is empty at the end.
	open     []*Step
	numbered int
	shelf    shelf
	owners   owners
	ues      map[string]*watched
	// senders names the transmitters by their Peer, and heard has the verdicts on
	// them that this step has already.
	senders map[uint64]string
	heard   map[verdict]bool
	// steady is the longest silence that is no gap, for the uplink (true) and the
	// downlink, while a step sends in that direction.
	steady map[bool]time.Duration
	// flows counts the tcp and stream steps that are running.
	flows int
}

type verdict struct {
	ue, notice string
	peer       uint64
}

// NewRecorder begins with the network's start.
func NewRecorder(started time.Time) *Recorder {
	return &Recorder{
		started: started, open: []*Step{{Heading: Heading{Title: "The network starts"}}},
		senders: map[uint64]string{}, heard: map[verdict]bool{}, steady: map[bool]time.Duration{},
	}
}

func (r *Recorder) idle() bool         { return r == nil || len(r.open) == 0 }
func (r *Recorder) now() time.Duration { return time.Since(r.started) }
func (r *Recorder) step() *Step        { return r.open[len(r.open)-1] }

// Watch follows the world's UEs from now on.
func (r *Recorder) Watch(w *world.World) {
	if r.idle() {
		return
	}
	r.world, r.ues = w, map[string]*watched{}
	for _, g := range w.GNBs {
		r.trace.Cells = append(r.trace.Cells, Cell{g.Name, g.Cell().Cell, g.Cell().PCI, g.Position})
		r.senders[g.Transmitter.Peer] = g.Name
	}
	for i, u := range w.UEs {
		r.trace.UEs = append(r.trace.UEs, &Timeline{Name: u.Name()})
		r.ues[u.Name()] = &watched{ue: u, Timeline: r.trace.UEs[i], index: i}
	}
	r.owners.ues = w.UEs
	r.startTrails()
	w.Every(lookPeriod, r.lookAtAll)
}

// Begin ends the steps that the new one is not inside, and returns its number.
func (r *Recorder) Begin(heading Heading) int {
	if r.idle() {
		return 0
	}
	r.End(heading.Depth)
	r.numbered++
	r.open = append(r.open, &Step{Heading: heading, Number: r.numbered, From: r.now()})
	r.startTrails()
	clear(r.heard)
	return r.numbered
}

// End ends the steps at this depth and deeper.
func (r *Recorder) End(depth int) {
	if r.idle() {
		return
	}
	r.lookAtAll()
	for len(r.open) > depth {
		step := r.step()
		step.To = r.now()
		for _, g := range r.world.GNBs {
			if g.Transmitter.Off {
				step.Off = append(step.Off, g.Name)
			}
		}
		r.open = r.open[:len(r.open)-1]
		r.shelf.add(step)
	}
}

// Pin keeps the step in hand, for a failure that is judged later, and returns its number.
func (r *Recorder) Pin() int {
	if r.idle() {
		return 0
	}
	r.step().pinned = true
	return r.step().Number
}

// Finish returns the trace, and records no more. Each failure's step must be
// pinned or still open.
func (r *Recorder) Finish(failures []Failure) *Trace {
	if r.idle() {
		return nil
	}
	for _, step := range r.open {
		step.pinned = true
	}
	r.End(0)
	r.trace.Steps, r.trace.Failures = r.shelf.steps(), failures
	return &r.trace
}

func (r *Recorder) add(e Event) {
	e.At = r.now()
	r.step().Events.add(e, max(minStepEvents, stepEventsPerUE*len(r.ues)))
}

// Raise notes a transmitter that is not the network's.
func (r *Recorder) Raise(t *sim.Transmitter, stranger Stranger) {
	if r.idle() {
		return
	}
	r.senders[t.Peer] = stranger.Name
	if step := r.step(); !slices.Contains(step.Strangers, stranger) {
		step.Strangers = append(step.Strangers, stranger)
	}
}

// Verdict notes how an attack on one UE has ended.
func (r *Recorder) Verdict(ue string, succeeded bool) {
	if r.idle() {
		return
	}
	r.look(r.ues[ue], false)
	step, notice := r.step(), AttackFailed
	if step.Beaten == nil {
		step.Beaten = map[string]bool{}
	}
	if step.Beaten[ue] = succeeded; succeeded {
		notice = AttackSucceeded
	}
	r.add(Event{Subject: ue, Node: ue, Notice: notice})
}

// Observe is the tap on every link.
func (r *Recorder) Observe(m sim.Message) {
	if r.idle() {
		return
	}
	subject := r.owners.of(&m)
	u := r.ues[subject]
	switch {
	case u == nil || m.Link != sim.Air:
	case m.Bearer != prim.Signalling:
		r.packet(u, m)
	case m.From == subject:
		r.look(u, true)
	default: // once it has been delivered
		r.world.Post(func() { r.world.Post(func() { r.look(u, false) }) })
	}
	if m.Bearer != prim.Signalling && r.flows > 0 {
		return // they would crowd the signalling out
	}
	m.Data, m.Plain.Body, m.Plain.Container = bytes.Clone(m.Data), bytes.Clone(m.Plain.Body), bytes.Clone(m.Plain.Container)
	r.add(Event{Subject: subject, Message: &m})
}

// Notice takes a state machine's.
func (r *Recorder) Notice(node string, notice prim.Message) {
	if r.idle() {
		return
	}
	e := Event{Subject: r.owners.ofNotice(node, notice), Node: node, Notice: notice.Name, Text: notice.Text}
	if notice.Name == prim.NoticeSIB1Verified || notice.Name == prim.NoticeSIB1Rejected {
		// Broadcasts repeat, and that a real cell's verifies is no news.
		v := verdict{node, notice.Name, notice.Peer}
		if r.heard[v] || r.senders[v.peer] == "" || notice.Name == prim.NoticeSIB1Verified && v.peer <= uint64(len(r.trace.Cells)) {
			return
		}
		r.heard[v], e.Heard = true, r.senders[v.peer]
	}
	r.add(e)
}
