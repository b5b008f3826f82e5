package faults

import (
	"bytes"
	"flag"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

var seed = flag.Uint64("faults.seed", 1, "chooses the bits that are flipped")

// lateBy, in token timers, outlasts the UE's timer and the gNB's for the core.
const lateBy = 4

var messageFaults = []fault{
	{"lost", func(*bench, sim.Message, func([]byte)) {}},
	{"doubled", func(_ *bench, m sim.Message, deliver func([]byte)) {
		deliver(m.Data)
		deliver(m.Data)
	}},
	{"late", func(b *bench, m sim.Message, deliver func([]byte)) {
		b.After(lateBy*b.timeout, func() { deliver(m.Data) })
	}},
	{"altered", func(b *bench, m sim.Message, deliver func([]byte)) {
		name := fnv.New64()
		_, _ = fmt.Fprint(name, m.From, m.To, m.Name)
		altered := bytes.Clone(m.Data)
		if len(altered) > 0 {
			bit := rand.New(rand.NewPCG(*seed, name.Sum64())).IntN(8 * len(altered))
			altered[bit/8] ^= 1 << (bit % 8)
			b.note("!! bit %d of %d", bit, 8*len(altered))
		}
		for _, g := range b.GNBs {
			b.watch.Impersonated(g.Cell().Cell) // someone has spoken in another's name
		}
		deliver(altered)
	}},
}

// meanwhile is a fault that delivers the message, and starts something else.
func meanwhile(name string, start func(*bench)) fault {
	return fault{name, func(b *bench, m sim.Message, deliver func([]byte)) {
		b.Post(func() { start(b) })
		deliver(m.Data)
	}}
}

// endsContext has the faults that the UE's user causes.
var endsContext = map[string]bool{"met by re-authentication": true, "met by deregistration": true}

var collisions = []fault{
	meanwhile("met by re-authentication", func(b *bench) { b.ue.Reauthenticate() }),
	meanwhile("met by deregistration", func(b *bench) { b.ue.Deregister() }),
	meanwhile("met by a second N2 handover", func(b *bench) { _, _ = b.Begin(b.ue, prim.StartN2Handover, sim.Position{X: 1380}) }),
	meanwhile("met by a second Xn handover", func(b *bench) { _, _ = b.Begin(b.ue, prim.StartXnHandover, sim.Position{X: 1380}) }),
	meanwhile("met by the source's death", func(b *bench) { b.source.Stop() }),
	meanwhile("met by the target's death", func(b *bench) { b.target.Stop() }),
}

// sweep gives each pair of a flow and a fault a bench, on which the fault hits
// the flow's first message, then its second, and so on to its end.
func sweep(t *testing.T, s deploy.Settings, flows []flow, faults []fault) {
	benches := len(flows) * len(faults)
	d := labtest.Deploy(t, deploy.Plan{Settings: s, UEs: benches, GNBs: 3 * benches})
	var all sync.WaitGroup
	var cases atomic.Int64
	for i := range benches {
		b, f, spoil := newBench(t, d, i, [3]int{}), flows[i/len(faults)], faults[i%len(faults)]
		if err := b.home(); err != nil {
			t.Fatal(err)
		}
		all.Go(func() { cases.Add(int64(b.everyMessage(t, f, spoil))) })
	}
	all.Wait()
	if t.Failed() {
		return
	}
	if err := world.CoreLeftovers(d, benches); err != nil {
		t.Error(err)
	}
	t.Logf("%d cases", cases.Load())
}

func (b *bench) everyMessage(t *testing.T, f flow, spoil fault) (cases int) {
	const shortest, longest = 4, 40
	for ; cases < longest; cases++ {
		hit, err := b.reach(f, spoil, cases+1, shortest)
		if err == nil && hit != nil {
			err = b.hold(spoil.name == "altered" && hit.Link != sim.Air, f.endsContext || endsContext[spoil.name])
		}
		if err != nil {
			t.Errorf("%s, message %d %s: %v\n%s", f.name, cases+1, spoil.name, err, b.story())
			return cases
		}
		if hit == nil {
			break
		}
	}
	if cases < shortest {
		t.Errorf("%s had only %d messages", f.name, cases)
	}
	return cases
}

func TestNoSpoiltMessageOfAHandoverSplitsTheChain(t *testing.T) {
	t.Parallel()
	sweep(t, settings(t), []flow{n2Flow, xnFlow}, messageFaults)
}

func TestNorWithMechanism2AndT1ByRegistration(t *testing.T) {
	t.Parallel()
	sweep(t, settings(t, "baron.mechanism=2", "xn.t1=registration"), []flow{n2Flow, xnFlow}, messageFaults)
}

func TestNoSpoiltMessageOfRecoveryOrAccessSplitsTheChain(t *testing.T) {
	t.Parallel()
	// More benches at once, with their traffic, are too much for two cores.
	const flowsAtOnce = 3
	for flows := range slices.Chunk(otherFlows, flowsAtOnce) {
		t.Run(flows[0].name+" and the next", func(t *testing.T) { sweep(t, settings(t), flows, messageFaults) })
	}
}

func TestNoCollisionWithAHandoverSplitsTheChain(t *testing.T) {
	t.Parallel()
	sweep(t, settings(t), []flow{n2Flow, xnFlow}, collisions)
}
