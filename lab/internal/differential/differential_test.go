package differential

import (
	"flag"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/repairs"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
)

var (
	procedures = flag.Int("procedures", 600, "how many NGAP procedures to compare on one AMF; the comparisons on two get a quarter each")
	firstSeed  = flag.Uint64("seed", 1, "the first sequence's seed")
	program    = flag.String("program", "", "a cellproof binary to run as the AMF, in place of this tree's")
	traceLines = flag.Int("trace", 12, "how many exchanges a failure shows")
	confirms   = flag.Bool("confirm", true, "repeat a sequence before reporting its difference")
	shown      = flag.String("show", "", "log each difference that the repair with this name explains")
	everyPhone = flag.Bool("every-phone", false, "show every phone's exchanges in a failure")
)

// Everything here happens one thing at a time, so more threads would only spin.
func TestMain(m *testing.M) {
	runtime.GOMAXPROCS(1)
	debug.SetGCPercent(400)
	labtest.Main(m)
}

// comparison is a reference network and the subjects that must behave like it.
type comparison struct {
	reference *network
	subjects  []*network
	allowed   []allowance
	// moves is set if the subject has two AMFs where the reference has one.
	moves bool

	procedures, steps, sequences, parted, unconfirmed int
	exercised                                         map[string]bool
	repairs                                           map[repairs.Name]int
	failures                                          map[string]int
}

func (c *comparison) oneAMF() bool { return len(c.subjects[0].AMFs) == 1 }

func TestOneAMFServesAsTheStockOne(t *testing.T) {
	c := &comparison{reference: startNetwork(t, stock, 1), subjects: []*network{startNetwork(t, "off", 1), startNetwork(t, "prefer", 1)}, allowed: allowances}
	c.run(t, *procedures)
	if *firstSeed != 1 || *procedures == 1 {
		return // one seed is being looked at
	}
	// The comparison can fail: without its allowance, a repair is a difference.
	c.allowed = nil
	if worlds := c.play(uint64(len(tours)), false); !worlds[1].failed() {
		t.Errorf("the tour %q shows no difference even with no repair allowed", worlds[1].tour.name)
	}
	for _, message := range dispatched(t) {
		if !c.exercised[message] {
			t.Errorf("the AMF's dispatcher has a handler for %s, which no compared exchange reached", message)
		}
	}
}

func TestTwoAMFsServeAsTwoStockOnes(t *testing.T) {
	c := &comparison{reference: startNetwork(t, stock, 2), subjects: []*network{startNetwork(t, "prefer", 2)}, allowed: allowances}
	c.run(t, (*procedures+3)/4)
}

func TestMovedUEIsServedAsOneThatStayed(t *testing.T) {
	c := &comparison{reference: startNetwork(t, "prefer", 1), subjects: []*network{startNetwork(t, "prefer", 2)}, allowed: whenMoved, moves: true}
	c.run(t, (*procedures+3)/4)
	if *firstSeed == 1 {
		// A session made anew between two moves, and a phone that comes back under the old AMF's identity.
		for _, seed := range []uint64{161, 167, 175} {
			c.count(t, c.play(seed, true))
		}
	}
}
