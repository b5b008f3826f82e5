package ueransim

import (
	"bytes"
	"flag"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

var (
	seed      = flag.Uint64("faults.seed", 1, "chooses the fault for each message, and the bits that are flipped")
	allFaults = flag.Bool("faults.all", false, "tries every fault on each message")
)

// fault does something in place of delivering one message. The case goes on once
// its effect is over.
type fault struct {
	name   string
	hit    func(b *bench, m message, deliver func([]byte))
	effect time.Duration
	// endsContext is one that the UE's user causes.
	endsContext bool
}

// lateBy outlasts the UE's timer, and the gNB's for the core.
const lateBy = 4 * tokenTimer

var messageFaults = []fault{
	{name: "lost", hit: func(*bench, message, func([]byte)) {}},
	{name: "doubled", hit: func(_ *bench, m message, deliver func([]byte)) {
		deliver(m.Data)
		deliver(m.Data)
	}},
	{name: "late", effect: lateBy, hit: func(_ *bench, m message, deliver func([]byte)) {
		time.AfterFunc(lateBy, func() { deliver(m.Data) })
	}},
	{name: "altered", hit: func(b *bench, m message, deliver func([]byte)) {
		name := fnv.New64()
		_, _ = name.Write([]byte(describe(m)))
		bit := rand.New(rand.NewPCG(*seed, name.Sum64())).IntN(8 * len(m.Data))
		b.note("!! bit %d of %d", bit, 8*len(m.Data))
		deliver(flip(m.Data, bit))
	}},
}

func flip(data []byte, bit int) []byte {
	flipped := bytes.Clone(data)
	flipped[bit/8] ^= 0x80 >> (bit % 8)
	return flipped
}

// meanwhile is a fault that holds the message back until something else has started.
func meanwhile(name string, head time.Duration, start func(*bench)) fault {
	return fault{name: "met-by-" + name, hit: func(b *bench, m message, deliver func([]byte)) {
		start(b)
		time.Sleep(head)
		deliver(m.Data)
	}}
}

func atTheUE(name, command string) fault {
	f := meanwhile(name, 10*time.Millisecond, func(b *bench) {
		if _, err := b.ue.Send(command); err != nil {
			b.t.Errorf("%s: %v", command, err)
		}
	})
	f.endsContext = true
	return f
}

// secondHandover orders both gNBs, of which one may not have the UE, and waits for
// the measurement report at which they obey.
func secondHandover(via string) fault {
	f := meanwhile("a-second-"+via+"-handover", reportPeriod, func(b *bench) {
		for _, gnb := range b.gnbs[:siteC] {
			_, _ = gnb.Send(handoverCommand(via, b.gnbs[siteC]))
		}
	})
	f.effect = 2 * reportPeriod
	return f
}

var collisions = []fault{
	atTheUE("re-authentication", "reauthenticate"),
	atTheUE("deregistration", "deregister normal"),
	secondHandover("n2"),
	secondHandover("xn"),
	meanwhile("the-death-of-the-source", 0, func(b *bench) { b.gnbs[siteA].Kill() }),
	meanwhile("the-death-of-the-target", 0, func(b *bench) { b.gnbs[siteB].Kill() }),
}

// run is one pass through a flow, in which spoil hits the message called target.
type run struct {
	*bench
	flow   flow
	target string
	spoil  fault

	mu sync.Mutex
	// sent names the flow's messages so far, and numbers those that repeat.
	sent       []string
	counts     map[string]int
	lastSent   time.Time
	sourceLost bool
	// hit gets the message once the fault has dealt with it.
	hit chan message
}

// name returns nothing for a message that is no part of the flow.
func (r *run) name(m message) string {
	name := describe(m)
	if isBackground(m) && (m.Name != network.MeasurementReport || !r.flow.handsOver || len(r.sent) > 0) {
		return ""
	}
	if r.counts[name]++; r.counts[name] > 1 {
		name = fmt.Sprint(name, " #", r.counts[name])
	}
	r.sent, r.lastSent = append(r.sent, name), time.Now()
	return name
}

func (r *run) tamper(m message, deliver func([]byte)) {
	r.mu.Lock()
	unheard := r.sourceLost && m.Link == network.Air && m.Site == siteA && m.Uplink
	r.sourceLost = r.sourceLost || r.flow.losesSource && m.Name == "RRCReconfiguration"
	spoilt := !unheard && r.name(m) == r.target && r.target != ""
	r.mu.Unlock()
	switch {
	case spoilt:
		r.note("!! %s", r.spoil.name)
		r.spoil.hit(r.bench, m, deliver)
		r.hit <- m
	case !unheard:
		deliver(m.Data)
	}
}

func (r *run) quietFor(d time.Duration) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Since(r.lastSent) > d
}

// try runs a flow, checks the invariants, and returns the flow's messages.
func (b *bench) try(f flow, target string, spoil fault) []string {
	b.t.Helper()
	if f.prepare != nil {
		f.prepare(b)
	}
	b.begin(fmt.Sprintf("%s: %s %s", f.name, target, spoil.name))
	before := b.record()
	r := &run{bench: b, flow: f, target: target, spoil: spoil, counts: map[string]int{}, lastSent: time.Now(), hit: make(chan message, 1)}
	b.n.Tap.Tamper(r.tamper)
	f.start(b)
	b.traffic.Paused.Store(false)

	const longestPause = 3 * tokenTimer
	within(20*tokenTimer, func() bool { return len(r.hit) > 0 || r.quietFor(longestPause) })
	var hit message
	r.mu.Lock()
	reached := slices.Contains(r.sent, target)
	r.target = ""
	r.mu.Unlock()
	if reached {
		hit = <-r.hit
		time.Sleep(spoil.effect)
		// The flow goes on without it, or waits for a timer.
		within(10*tokenTimer, func() bool { return r.quietFor(reportPeriod + tokenTimer/4) })
	}
	if b.rogue != nil {
		within(10*tokenTimer, func() bool { return r.quietFor(longestPause) })
		b.ue.Move(aside)
	}
	b.n.Tap.Tamper(nil)
	b.revive()

	alteredOnWire := reached && spoil.name == "altered" && hit.Link != network.Air
	if alteredOnWire || hit.Name == "PDUSessionResourceSetupResponse" {
		b.actAsTheUser()
	}
	b.hold(alteredOnWire)
	b.judge(before, reached && spoil.name == "altered", alteredOnWire || f.endsContext || spoil.endsContext)
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.sent)
}

// actAsTheUser deals with the two faults that the network cannot. No party can
// notice that the SMF has a wrong tunnel, or none, so that lasts until the user
// stops sending and the gNB's inactivity timer ends the connection. And the AMF's reject
// of an altered message may hold until the UE is switched off (TS 24.501 §5.4.1.3.5, §5.5.1.2.5).
func (b *bench) actAsTheUser() {
	rejected := func() bool { return b.ue.Status().Update == "5U3-ROAMING-NOT-ALLOWED" }
	if within(10*tokenTimer, func() bool { return b.ue.Ping(tokenTimer) || rejected() }) && !rejected() {
		return
	}
	if rejected() {
		b.note("!! switched off and on")
		b.ue.Stop()
		b.ue = b.n.LaunchUE(0, impatient)
	} else if b.atRest() != nil {
		b.note("!! the user stops sending")
		b.traffic.Paused.Store(true)
		b.n.Await("the inactivity timer", func() bool { return b.ue.Protection().State == "idle" })
		b.traffic.Paused.Store(false)
	}
}

// messagesOf runs a flow undisturbed.
func (b *bench) messagesOf(f flow) []string {
	b.t.Helper()
	for range 3 {
		if messages := b.try(f, "", fault{}); slices.Contains(messages, f.last) {
			return messages
		}
	}
	b.t.Fatalf("%s does not come to %s", f.name, f.last)
	return nil
}

// everyMessage spoils each of a flow's messages in turn, with the next of the faults.
func (b *bench) everyMessage(f flow, faults []fault) {
	var cases []string
	for i, target := range b.messagesOf(f) {
		spoil := faults[(uint64(i)+*seed)%uint64(len(faults))]
		// A timer that fires early can add messages to a run, or take some away.
		for tries := 1; !slices.Contains(b.try(f, target, spoil), target); tries++ {
			if !slices.Contains(b.messagesOf(f), target) {
				spoil.name = "was a stray"
				break
			}
			if tries == 3 {
				b.t.Fatalf("%s was never reached", target)
			}
		}
		cases = append(cases, target+" "+spoil.name)
	}
	b.t.Logf("%s, %d cases: %s", f.name, len(cases), strings.Join(cases, "; "))
}

// The sweep has the machine to itself, as it would make other scenarios miss their timers.
func TestUERANSIMFaults(t *testing.T) {
	needsBinaries(t)
	const benchesAtOnce = 14
	var all sync.WaitGroup
	defer all.Wait()
	lanes := make(chan struct{}, benchesAtOnce)
	sweep := func(f flow, name string, faults []fault) {
		try := func(name string, faults ...fault) {
			lanes <- struct{}{}
			all.Go(func() {
				defer func() { <-lanes }()
				t.Run(f.name+"-"+name, func(t *testing.T) {
					isolate(t, benchOptions(f.set...), func(t *testing.T, n *network.Network) { newBench(t, n).everyMessage(f, faults) })
				})
			})
		}
		if !*allFaults {
			try(name, faults...)
			return
		}
		for _, spoil := range faults {
			try(spoil.name, spoil)
		}
	}
	for _, f := range flows {
		sweep(f, "spoilt", messageFaults)
	}
	for _, f := range []flow{n2Flow, xnFlow} {
		sweep(f, "in-collision", collisions)
	}
}
