package differential

import (
	"cmp"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/repairs"
)

const progressEvery = 10000

// run plays sequences until this many NGAP procedures have been compared on every subject.
// The tours are never cut short, unless a single sequence is asked for.
func (c *comparison) run(t *testing.T, wanted int) {
	c.exercised, c.repairs, c.failures = map[string]bool{}, map[repairs.Name]int{}, map[string]int{}
	isNew := func(w *world) bool { return w.failed() && c.failures[w.cause()] == 0 }
	for seed := *firstSeed; c.procedures < wanted || *procedures > 1 && tourOf(seed) != nil; seed++ {
		worlds := c.play(seed, false)
		// The AMF does a few things off its worker, where no barrier reaches. So a
		// difference counts if it shows again, on new processes and with pauses.
		if i := slices.IndexFunc(worlds, isNew); i >= 0 && *confirms {
			first := worlds[i]
			if worlds = c.play(seed, true); !slices.ContainsFunc(worlds, (*world).failed) {
				c.unconfirmed++
				t.Logf("seed %d, %s: this did not show again:\n%s\n%v", seed, first.name, story(first.trace, 3), first.err)
			}
		}
		before := c.procedures
		if c.count(t, worlds); c.procedures/progressEvery > before/progressEvery {
			t.Logf("%d procedures so far, to seed %d", c.procedures, seed)
		}
	}
	t.Logf("%d NGAP procedures compared in %d steps of %d sequences, of which a repair ended %d early; %d differences did not show again",
		c.procedures, c.steps, c.sequences, c.parted, c.unconfirmed)
	for _, name := range slices.Sorted(maps.Keys(c.repairs)) {
		t.Logf("%6d × repair %s", c.repairs[name], name)
	}
	for _, cause := range slices.Sorted(maps.Keys(c.failures)) {
		t.Logf("%6d × failure %s", c.failures[cause], cause)
	}
}

func (w *world) failed() bool { return w.err != nil }

// cause is the same for failures of one kind.
func (w *world) cause() string {
	if w.judge != nil && w.judge.cause != "" {
		return w.judge.cause
	}
	return w.err.Error()
}

// play takes each step on the reference, whose world comes first, and then on each
// subject that is still like it.
func (c *comparison) play(seed uint64, confirming bool) (worlds []*world) {
	for i, n := range slices.Concat([]*network{c.reference}, c.subjects) {
		if confirming {
			n.restart()
		}
		w := newWorld(c, n, seed)
		if w.patience = 2 * time.Second; confirming {
			w.patience, w.pause = 10*time.Second, 3*time.Millisecond
		}
		if i > 0 {
			w.judge = &judge{reference: worlds[0], allowed: c.allowed}
		}
		worlds = append(worlds, w)
	}
	stages := slices.Concat([]func(*world){(*world).begin}, slices.Repeat([]func(*world){(*world).advance}, worlds[0].length()), []func(*world){(*world).end})
	for _, stage := range stages {
		if !slices.ContainsFunc(worlds[1:], func(w *world) bool { return !w.over }) {
			break
		}
		for _, w := range worlds {
			if !w.over && !worlds[0].over {
				stage(w)
			}
		}
	}
	for _, w := range worlds {
		if err := w.clear(); err != nil {
			w.err = cmp.Or(w.err, err)
			w.restart()
		}
	}
	return worlds
}

// count reports the first failure of each kind.
func (c *comparison) count(t *testing.T, worlds []*world) {
	shortest := slices.MinFunc(worlds[1:], func(a, b *world) int { return len(a.trace) - len(b.trace) })
	c.sequences++
	c.steps += shortest.steps
	c.procedures += max(shortest.procedures, 1)
	if shortest.over && !shortest.failed() {
		c.parted++
	}
	for _, e := range shortest.trace {
		c.exercised[e.stimulus] = c.exercised[e.stimulus] || e.step != "wrong IDs"
	}
	for _, w := range worlds {
		if w.judge != nil {
			for _, name := range w.judge.used {
				c.repairs[name]++
			}
		}
		if !w.failed() {
			continue
		}
		if c.failures[w.cause()]++; c.failures[w.cause()] == 1 {
			t.Errorf("seed %d, %s against %s:\n%s\n%v%s\nagain with: go test ./lab/internal/differential -run %s -seed %d -procedures 1",
				w.seed, w.name, c.reference.name, story(w.trace, *traceLines), w.err, cmp.Or(w.lastPanic, worlds[0].lastPanic), t.Name(), w.seed)
		}
	}
}
