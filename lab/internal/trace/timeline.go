package trace

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

const (
	// The UEs share these limits, of which maxSpans is for each list of a [Traffic].
	maxStates, maxSpans = 48_000, 16_000
	// maxTrail is how many of a UE's places a step keeps.
	maxTrail = 6
	// Where no traffic is steady, packets this close are one burst.
	pingBurst, flowBurst = 2 * time.Millisecond, 20 * time.Millisecond
)

// watched is a UE with its timeline.
type watched struct {
	*Timeline
	ue    *ue.UE
	index int
}

func (r *Recorder) startTrails() {
	for _, u := range r.world.UEs {
		r.step().Trails = append(r.step().Trails, []sim.Position{u.Position})
	}
}

func (r *Recorder) lookAtAll() {
	for _, u := range r.ues {
		r.look(u, false)
	}
}

// look notes where a UE stands, and its cell. To ask for its key takes longer, and
// is needed only then or when the UE sends, as it does under each new key.
func (r *Recorder) look(u *watched, sending bool) {
	if r.idle() {
		return
	}
	// A beaten UE's trail ends there, as it is the lab that takes it home.
	if trail := &r.step().Trails[u.index]; (*trail)[len(*trail)-1] != u.ue.Position && !r.step().Beaten[u.Name] {
		*trail = append((*trail)[:min(len(*trail), maxTrail-1)], u.ue.Position)
	}
	state, before := State{At: r.now()}, *u.States.last()
	if t, _ := u.ue.Serving(); t != nil {
		state.Cell = t.Name
	}
	if state.Cell == before.Cell && !sending {
		return
	}
	if state.Key = world.Field(u.ue.Status(), "key-check"); state.Cell == before.Cell && state.Key == before.Key {
		return
	}
	if state.Key != "" && state.Key != before.Key {
		const oneHandover = 4
		notice, lately := NewKey, u.States.Items[max(len(u.States.Items)-oneHandover, 0):]
		if slices.ContainsFunc(lately, func(s State) bool { return s.Key == state.Key }) {
			notice = OldKey
		}
		r.add(Event{Subject: u.Name, Node: u.Name, Notice: notice, Text: state.Key})
	}
	u.States.add(state, maxStates/len(r.ues))
}

func (t *Timeline) traffic(uplink bool) *Traffic {
	if uplink {
		return &t.Up
	}
	return &t.Down
}

// packet leaves out what passes between a UE and a rogue, which goes no further
// unless the rogue relays it.
func (r *Recorder) packet(u *watched, m sim.Message) {
	if cell := cellOf(&m); !slices.ContainsFunc(r.trace.Cells, func(c Cell) bool { return c.Name == cell }) {
		return
	}
	t, now := u.traffic(m.Uplink), r.now()
	r.endSilence(t, r.steady[m.Uplink])
	joins := pingBurst
	if r.flows > 0 {
		joins = cmp.Or(r.steady[m.Uplink], flowBurst)
	}
	if last := t.Bursts.last(); last.Packets > 0 && now-last.To <= joins {
		last.To, last.Packets = now, last.Packets+1
	} else {
		t.Bursts.add(Span{now, now, 1}, maxSpans/len(r.ues))
	}
}

func (r *Recorder) endSilence(t *Traffic, allowed time.Duration) {
	now := r.now()
	if length := now - t.quietSince; allowed > 0 && length > allowed {
		t.Gaps.add(Span{From: t.quietSince, To: now}, maxSpans/len(r.ues))
		t.LongestGap = max(t.LongestGap, length)
	}
	t.quietSince = now
}

// Steady says that every UE now has traffic in these directions, in which a silence
// longer than allowed is a gap. It returns the functions to call when the senders
// may stop, and when the last packet has passed.
func (r *Recorder) Steady(allowed time.Duration, up, down bool) (stopped, ended func()) {
	if r.idle() {
		return func() {}, func() {}
	}
	expect := func(steady map[bool]time.Duration) {
		for _, u := range r.ues {
			r.endSilence(&u.Up, r.steady[true])
			r.endSilence(&u.Down, r.steady[false])
		}
		r.steady = steady
	}
	before, now := r.steady, maps.Clone(r.steady)
	for uplink, carried := range map[bool]bool{true: up, false: down} {
		if carried {
			now[uplink] = allowed
		}
	}
	expect(now)
	r.flows++
	return func() { expect(before) }, func() { r.flows-- }
}
