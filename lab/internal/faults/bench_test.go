package faults

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// settings have short timers. One that fires because the machine is slow is one
// more fault, and the invariants must survive that too.
func settings(t *testing.T, set ...string) deploy.Settings {
	s := deploy.DefaultSettings()
	short := []string{"baron.timeout=300ms", "baron.barTime=600ms", "sib1.clockTolerance=30s", "amf.logLevel=warn"}
	if err := s.Apply(true, append(short, set...)); err != nil {
		t.Fatal(err)
	}
	return s
}

// bench is one UE and three gNBs in a row, of which the outer two are out of
// each other's range. Many share one AMF.
type bench struct {
	*world.World
	invariants
	ue      *ue.UE
	timeout time.Duration
	rogue   *rogue.Cell
	// registrations has what was on the air in the clear.
	registrations rogue.Recording
	// source and target are those of the flow that is running.
	source, target *gnb.GNB
	trace          []string
	// silent stops the UE's traffic.
	silent bool
}

func newBench(t *testing.T, d *deploy.Deployment, n int, amfs [3]int) *bench {
	b := &bench{invariants: invariants{fresh: testtool.Freshness{}}, timeout: d.Settings.Baron.Timeout}
	overhear := b.registrations.Record(func(m sim.Message) bool { return m.Link == sim.Air && !pdcp.IsProtected(m.Data) })
	layout := world.Layout{Subscribers: []int{n}, Observers: []func(sim.Message){b.observe, b.log, overhear}, OnNotice: func(node string, n prim.Message) {
		if b.notice(node, n); n.Name != prim.NoticeSIB1Verified {
			b.note("  %s: %s %s", node, n.Name, n.Text)
		}
	}}
	layout.Inactivity = inactivityTimeouts * b.timeout
	for i, name := range []string{"a", "b", "c"} {
		layout.Sites = append(layout.Sites, world.Site{Name: name, Position: sim.Position{X: 900 * float64(i)}, Credential: 3*n + i, AMFs: []int{amfs[i]}})
	}
	var err error
	if b.World, err = world.Start(t.Context(), d, layout); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	b.ue = b.UEs[0]
	b.Every(b.timeout/2, b.ping)
	return b
}

func (b *bench) log(m sim.Message) {
	if m.Bearer == prim.Signalling {
		b.note("%s > %s %s", m.From, m.To, m.Name)
	}
}

func (b *bench) note(format string, args ...any) {
	if len(b.trace) < 120 {
		b.trace = append(b.trace, fmt.Sprintf(format, args...))
	}
}

func (b *bench) story() (text string) {
	b.Do(func() { text = strings.Join(b.trace, "\n") })
	return text
}

// home has the UE served by a, after a path switch if it can be, so that the
// next Xn handover is vertical.
func (b *bench) home() error {
	for range 20 {
		at := b.serving()
		if at == b.GNBs[0] && b.Await(world.Patience, func() bool { return !strings.Contains(b.ue.Status(), "barred: true") }) {
			if err := b.served(); err != nil || b.serving() == at {
				return err
			}
		}
		if at != b.GNBs[1] || b.handover(b.ue, prim.StartXnHandover, b.GNBs[0].Position) != nil {
			b.Do(func() { b.Place(b.ue, b.GNBs[0].Position) })
			if err := errors.Join(b.idle(), b.resume()); err != nil {
				return err
			}
		}
	}
	return errors.New("the UE did not get home")
}

func (b *bench) handover(u *ue.UE, via prim.Kind, to sim.Position) error {
	return paced(func() error { return b.Handover(u, via, to) })
}

func (b *bench) serving() (g *gnb.GNB) {
	b.Do(func() { g, _ = world.ServingGNB(b.ue) })
	return g
}

// move hands the UE over to a neighbour. It tries again after a clean failure.
func (b *bench) move(via prim.Kind) (err error) {
	for range 30 {
		if err := b.served(); err != nil {
			return err
		}
		b.Await(world.Patience, func() bool { return !strings.Contains(b.ue.Status(), "barred: true") })
		to := b.GNBs[1]
		if at := slices.Index(b.GNBs, b.serving()); at == 1 {
			to = b.GNBs[0]
		}
		if err = b.handover(b.ue, via, to.Position); err == nil {
			return b.served()
		}
		time.Sleep(b.timeout)
	}
	return err
}

// flow is a procedure that starts with the UE served by a. start runs on the loop.
type flow struct {
	name  string
	start func(*bench)
	// prepare, if set, comes before and is left alone.
	prepare func(*bench) error
	// endsContext is a flow in which the UE's user asks for a new one.
	endsContext bool
}

func handover(via prim.Kind) func(*bench) {
	return func(b *bench) { _, _ = b.Begin(b.ue, via, b.target.Position) }
}

// lured is a handover into a rogue, after which the UE may lose the source.
func lured(via prim.Kind, flees bool) func(*bench) {
	return func(b *bench) {
		config := rogue.Config{Answer: rogue.Guess}
		if flees {
			config.OnArrival = func(sim.Terminal) { b.Place(b.ue, b.GNBs[2].Position) }
		}
		b.raise(config, b.target)
		handover(via)(b)
	}
}

// ambushed is a Service Request to a rogue that has recorded the UE's registration.
func ambushed(b *bench) {
	b.raise(rogue.Config{Answer: rogue.Replay, Recording: &b.registrations}, b.source)
	b.Broadcast()
	b.ue.Ping()
}

// raise puts a rogue beside a real cell. It runs on the loop.
func (b *bench) raise(config rogue.Config, beside *gnb.GNB) {
	config.Medium, config.Copies, config.Position, config.Power, config.SIB1 = b.Medium, beside.Transmitter, beside.Position, beside.Power+10, beside.Beacon
	b.rogue = rogue.Raise(config)
	b.watch.Impersonated(beside.Cell().Cell)
}

func idleAfterHandovers(b *bench) error {
	return errors.Join(b.move(prim.StartN2Handover), b.move(prim.StartN2Handover), b.idle())
}

var (
	n2Flow = flow{name: "N2 handover", start: handover(prim.StartN2Handover)}
	xnFlow = flow{name: "Xn handover", start: handover(prim.StartXnHandover)}

	otherFlows = []flow{
		{name: "N2 recovery to the source", start: lured(prim.StartN2Handover, false)},
		{name: "Xn recovery to the source", start: lured(prim.StartXnHandover, false)},
		{name: "N2 recovery elsewhere", start: lured(prim.StartN2Handover, true)},
		{name: "Xn recovery elsewhere", start: lured(prim.StartXnHandover, true)},
		{name: "release", start: func(b *bench) { _, rnti := b.ue.Serving(); b.source.Release(rnti) }},
		{name: "service request", prepare: idleAfterHandovers, start: func(b *bench) { b.ue.Ping() }},
		{name: "service request at a replaying rogue", prepare: (*bench).idle, start: ambushed},
		{name: "mobility registration", prepare: idleAfterHandovers, start: func(b *bench) { b.ue.UpdateRegistration() }},
		{name: "re-authentication", endsContext: true, start: func(b *bench) { b.ue.Reauthenticate() }},
	}
)

// fault does something in place of delivering one message. It runs on the loop.
type fault struct {
	name string
	hit  func(b *bench, m sim.Message, deliver func([]byte))
}

// try runs a flow with its nth signalling message spoilt. It returns that message,
// or nil if the flow ended with fewer.
func (b *bench) try(f flow, spoil fault, nth int) (hit *sim.Message, err error) {
	giveWay()
	if err := b.home(); err != nil {
		return nil, err
	}
	if f.prepare != nil {
		if err := f.prepare(b); err != nil {
			return nil, err
		}
	}
	var last time.Time
	b.Do(func() {
		b.source, b.target, b.trace, last = b.GNBs[0], b.GNBs[1], nil, time.Now()
		b.before, b.amfRejected = recordOf(b.ue), false
		count := 0
		b.Tamper = func(m sim.Message, deliver func([]byte)) {
			if m.Bearer == prim.Signalling {
				count, last = count+1, time.Now()
				b.Post(b.ping)
			}
			if count != nth || hit != nil {
				deliver(m.Data)
				return
			}
			hit = &m
			b.note("!! %s", spoil.name)
			spoil.hit(b, m, deliver)
		}
		b.watchOrder()
		f.start(b)
	})
	// Quiet for longer than any message is held back.
	b.Await(world.Patience, func() bool {
		return time.Since(last) > (lateBy+1)*b.timeout || hit != nil && spoil.name != "late" && time.Since(last) > b.timeout/4
	})
	b.Do(func() {
		b.Tamper = nil
		for _, g := range b.GNBs {
			g.Start()
		}
	})
	if spoil.name != "kill -9" {
		b.awaitGNBs()
	}
	defer b.Do(b.lowerRogue)
	if hit != nil && (spoil.name == "altered" && hit.Link != sim.Air || hit.Name == "PDUSessionResourceSetupResponse") {
		b.outwaitWrongTunnel()
	}
	return hit, b.resume()
}

func (b *bench) awaitGNBs() {
	b.Await(world.Patience, func() bool {
		return !slices.ContainsFunc(b.GNBs, func(g *gnb.GNB) bool { return !g.Ready() || g.Beacon() == nil })
	})
	b.Do(b.Broadcast)
}

func (b *bench) lowerRogue() {
	if b.rogue != nil {
		b.rogue.Transmitter.Off = true
		b.Broadcast()
	}
}
