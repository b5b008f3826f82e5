package scenario

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/pcap"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	// The seed scatters UEs by up to spread metres, and their moves by up to stagger.
	spread  = 30
	stagger = 2 * time.Millisecond
)

// Options change how a scenario runs.
type Options struct {
	// DefencesOff and Set change the scenario's settings, in that order.
	DefencesOff bool
	Set         []string
	// UEs replaces the scenario's number, if it is not zero.
	UEs  int
	Seed uint64
	// Dir keeps the AMF's files and log, which are otherwise temporary.
	Dir string
	// Core is a file that describes a running core, to use in place of the lab's.
	Core string
	// Pcap gets the N2 traffic, and Progress a line for each step. Either may be nil.
	Pcap, Progress io.Writer
	// Input has a line for each pause step. It may be nil.
	Input io.Reader
	// Trace fills the result's Trace, which slows a large run a little.
	Trace bool
}

// run is one run of a scenario. What the loop's callbacks touch, steps touch
// only on the loop.
type run struct {
	*world.World
	ctx      context.Context
	scenario *Scenario
	settings deploy.Settings
	progress io.Writer
	input    *bufio.Reader
	random   *rand.Rand
	started  time.Time

	result Result
	// recorder is nil without a trace. depth counts the steps that are running.
	recorder *trace.Recorder
	depth    int
	// suspicions are the first of each kind of failure that a notice has shown.
	suspicions map[string]trace.Failure

	offsets map[*ue.UE]sim.Position
	// signalling is where messages are being counted, if anywhere.
	signalling *Signalling
	air, wired rogue.Recording
	partners   map[ident.PLMN]*hibs.RootKey
	// falseReports counts the capability mismatches that an attack has caused.
	falseReports int
	hosts        hosts
	// carrying counts the tcp and stream steps that are running.
	carrying int
}

// Run returns an error if the lab could not run, and else what happened.
func (s *Scenario) Run(ctx context.Context, options Options) (_ *Result, err error) {
	r := &run{
		ctx: ctx, scenario: s, settings: s.Settings, progress: options.Progress, input: lines(options.Input), started: time.Now(),
		random: rand.New(rand.NewPCG(options.Seed, 0)), offsets: map[*ue.UE]sim.Position{}, partners: map[ident.PLMN]*hibs.RootKey{},
	}
	if r.suspicions = map[string]trace.Failure{}; options.Trace {
		r.recorder = trace.NewRecorder(r.started)
	}
	if err := r.settings.Apply(!options.DefencesOff, options.Set); err != nil {
		return nil, err
	}
	ues := cmp.Or(options.UEs, s.UEs)
	if ues < 1 || ues > MaxUEs {
		return nil, fmt.Errorf("a scenario has from 1 to %d UEs, not %d\nhint: for more, see `cellproof load`", MaxUEs, ues)
	}
	if err := (conditions{r.settings, ues, options.Core != ""}).admit(s); err != nil {
		return nil, err
	}
	r.result = Result{
		Scenario: s.Name, Summary: string(s.Summary), Defences: r.settings.Chosen().String(), UEs: ues,
		Settings: r.settings, Failures: []string{}, Signalling: map[string]*Signalling{},
	}

	plan := deploy.Plan{Settings: r.settings, UEs: ues, GNBs: len(s.GNBs), AMFs: s.amfs(), Dir: options.Dir}
	for _, n := range s.StockAMFs {
		plan.Stock = append(plan.Stock, n-1)
	}
	var d *deploy.Deployment
	if options.Core != "" {
		d, err = deploy.Attach(options.Core, plan)
	} else {
		d, err = deploy.Start(ctx, plan)
	}
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, d.Close()) }()

	layout := r.layout(ues)
	if options.Pcap != nil {
		capture := pcap.NewWriter(options.Pcap)
		layout.Observers = append(layout.Observers, capture.Observe)
		defer func() { err = errors.Join(err, capture.Flush()) }()
	}
	if r.World, err = world.Start(ctx, d, layout); err != nil {
		return nil, err
	}
	defer r.Close()
	defer r.hosts.close()
	return r.play()
}

func (r *run) layout(ues int) world.Layout {
	layout := world.Layout{OnNotice: r.notice, Observers: []func(sim.Message){
		r.countSignalling, r.recorder.Observe,
		r.air.Record(func(m sim.Message) bool { return m.Link == sim.Air }),
		r.wired.Record(func(m sim.Message) bool { return m.Link != sim.Air }),
	}}
	for i, site := range r.scenario.GNBs {
		s := world.Site{Name: site.Name, Position: sim.Position{X: site.X, Y: site.Y}, Power: site.Power, Credential: i, Class: site.Class}
		for _, n := range site.AMFs {
			s.AMFs = append(s.AMFs, n-1)
		}
		layout.Sites = append(layout.Sites, s)
	}
	for i := range ues {
		layout.Subscribers = append(layout.Subscribers, i)
	}
	return layout
}

func (r *run) play() (*Result, error) {
	r.Do(func() {
		for _, u := range r.UEs {
			r.offsets[u] = sim.Position{X: spread * (2*r.random.Float64() - 1), Y: spread * (2*r.random.Float64() - 1)}
			r.Place(u, r.near(u, r.GNBs[0]))
		}
		r.recorder.Watch(r.World)
		if sib1, err := rrc.DecodeSIB1(r.GNBs[0].Beacon()); err == nil {
			r.result.SIB1.OverheadBytes = len(sib1.Encode()) - len(sib1.Signed())
		}
	})
	err := r.steps(r.scenario.Steps)
	if err == nil {
		r.Do(func() { r.recorder.Begin(trace.Heading{Title: "The final checks"}) })
		if r.result.Attack.Succeeded == 0 {
			err = r.leftovers()
		}
	}
	if err := r.ctx.Err(); err != nil {
		return nil, fmt.Errorf("the run was stopped: %w", err)
	}
	var result Result
	r.Do(func() {
		r.conclude(err)
		result = r.result
	})
	return &result, nil
}

// stepError names its step, so that the steps round that one need not. number is
// the step's in the trace.
type stepError struct {
	error
	number int
}

func (e stepError) Unwrap() error { return e.error }

// ueError is about one UE, at which a report then opens.
type ueError struct {
	error
	ue string
}

func (e ueError) Unwrap() error { return e.error }

func (r *run) steps(steps []Step) error {
	for _, step := range steps {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		k, number := kinds()[step.Do], 0
		if step.Do != "repeat" {
			heading := trace.Heading{Title: step.String(), Line: int(step.Line), Depth: r.depth, Attack: k.attack}
			r.Do(func() { number = r.recorder.Begin(heading) })
			if r.progress != nil {
				_, _ = fmt.Fprintf(r.progress, "%6.2fs  %v\n", time.Since(r.started).Seconds(), step)
			}
			r.depth++
		}
		err := k.run(r, step)
		if step.Do != "repeat" {
			r.depth--
		}
		if _, named := errors.AsType[stepError](err); named {
			return err
		} else if err != nil {
			return stepError{fmt.Errorf("line %d, %v: %w", step.Line, step, err), number}
		}
	}
	return nil
}

// inner runs a step's own steps, after which the trace is that step's again.
func (r *run) inner(step Step) error {
	err := r.steps(step.Steps)
	if depth := r.depth; err == nil {
		r.Do(func() { r.recorder.End(depth) })
	}
	return err
}

// eachUE runs f for all UEs at once, and returns the first UE's error.
func (r *run) eachUE(f func(*ue.UE) error) error {
	errs := make([]error, len(r.UEs))
	var all sync.WaitGroup
	for i, u := range r.UEs {
		delay := time.Duration(r.random.Int64N(int64(stagger)))
		all.Go(func() {
			time.Sleep(delay)
			if err := f(u); err != nil {
				errs[i] = ueError{err, u.Name()}
			}
		})
	}
	all.Wait()
	return cmp.Or(errs...)
}

func (r *run) near(u *ue.UE, g *gnb.GNB) sim.Position {
	return sim.Position{X: g.Position.X + r.offsets[u].X, Y: g.Position.Y + r.offsets[u].Y}
}

func (r *run) countSignalling(m sim.Message) {
	if s := r.signalling; s != nil && m.Bearer == prim.Signalling && m.Name != "PrivateMessage" {
		s.Bytes[m.Link] += len(m.Data)
		s.Messages[m.Link]++
		if m.Link == sim.N2 {
			ours, _ := wire.Parse(ngapie.Find(m.Data, ngapie.ID))
			s.EndToEnd += len(ngapie.FindOctets(m.Data, uint16(ngapType.ProtocolIEIDNASPDU))) + len(ours.Sealed) + len(ours.ForUE)
		}
	}
}
