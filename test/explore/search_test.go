package explore

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/testtool/invariant"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

var (
	duration  = flag.Duration("explore.time", 0, "how long to search; by default a fixed number of episodes")
	firstSeed = flag.Uint64("explore.seed", 1, "the seed of the first episode")
	episodes  = flag.Int("explore.episodes", 150, "how many episodes to play, without -explore.time")
	only      = flag.String("explore.only", "", "the one invariant that counts")
)

const episodeSteps, phaseSteps = 1000, 125

// episode draws a network and an attack from a seed. Each phase of it has a mix of
// moves of its own, which reaches states that an even mix never would.
func episode(seed uint64) (setting, []step) {
	random := rand.New(rand.NewPCG(seed, 0))
	s := setting{Seed: seed, MakeBeforeBreak: random.IntN(4) == 0, OldGNB: random.IntN(3) == 0}
	s.Defences = policy.SignedSIB1 | [...]policy.Defences{policy.Mechanism1, policy.Mechanism2}[random.IntN(2)] |
		[...]policy.Defences{policy.Nonces, policy.Nonces, policy.NonceRAN, policy.NonceUE}[random.IntN(4)]
	var urn []uint8
	steps := make([]step, episodeSteps)
	for i := range steps {
		if i%phaseSteps == 0 {
			urn = mix(random)
		}
		r := random.Uint32()
		steps[i] = step{urn[random.IntN(len(urn))], uint8(r), uint8(r >> 8), uint8(r >> 16)}
	}
	return s, steps
}

func mix(random *rand.Rand) []uint8 {
	urn := []uint8{0}
	for i, m := range moves {
		times := [...]int{0, 1, 1, 1, 1, 1, 2, 3}[random.IntN(8)]
		if m.hostile {
			times = [...]int{0, 0, 0, 0, 0, 1, 1, 2}[random.IntN(8)]
		}
		urn = append(urn, slices.Repeat([]uint8{uint8(i)}, times*m.weight)...)
	}
	return urn
}

// play returns the network after the steps and the attacker's leaving, or as soon
// as an invariant has broken, with the number of steps played.
func play(s setting, steps []step, trace *[]string) (*network, int) {
	n := newNetwork(s, invariant.Name(*only), trace)
	for i, step := range steps {
		moves[step.move].play(n, step)
		if n.settle(); n.watch.Broken() != nil {
			return n, i + 1
		}
	}
	n.say("the attacker leaves")
	n.heal()
	return n, len(steps)
}

// shrink takes out ever smaller runs of steps for as long as the invariant breaks.
func shrink(s setting, steps []step, name invariant.Name) []step {
	for before := 0; before != len(steps); {
		before = len(steps)
		for size := max(len(steps)/2, 1); size > 0; size = min(size-1, size*2/3) {
			for at := 0; at+size <= len(steps); {
				shorter := slices.Delete(slices.Clone(steps), at, at+size)
				if n, played := play(s, shorter, nil); n.watch.Broken() != nil && n.watch.Broken().Name == name {
					steps = shorter[:played]
				} else {
					at += max(size/4, 1)
				}
			}
		}
	}
	return steps
}

func story(s setting, steps []step, broken *invariant.Broken) string {
	steps = shrink(s, steps, broken.Name)
	var trace []string
	play(s, steps, &trace)
	trace = slices.Compact(trace)
	const mostLines = 150
	return fmt.Sprintf("%v\nTo see it again: -explore.seed %d -explore.episodes 1\n%+v\nThe shortest trace found has %d steps:\n%s",
		broken, s.Seed, s, len(steps), strings.Join(trace[:min(len(trace), mostLines)], "\n"))
}

func TestSearch(t *testing.T) {
	start, played, packets := time.Now(), 0, 0
	for ; *duration == 0 && played < *episodes || time.Since(start) < *duration; played++ {
		s, steps := episode(*firstSeed + uint64(played))
		n, taken := play(s, steps, nil)
		if broken := n.watch.Broken(); broken != nil {
			t.Fatalf("in episode %d, after %v: %s", played+1, time.Since(start).Round(time.Millisecond), story(s, steps[:taken], broken))
		}
		packets += n.arrived[up] + n.arrived[down]
	}
	steps := played * episodeSteps
	t.Logf("%d episodes from seed %d: %d steps, %.0f a second of CPU time; %d user packets got through", played, *firstSeed, steps, float64(steps)/cpuTime().Seconds(), packets)
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a wrong argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
