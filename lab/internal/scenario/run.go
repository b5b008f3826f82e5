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
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const (
	maxTrace = 20_000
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
}

// run is one run of a scenario. What the loop's callbacks touch, steps touch
// only on the loop.
type run struct {
	*world.World
	ctx      context.Context
	scenario *Scenario
	settings deploy.Settings
	progress io.Writer
	input    *bufio.Scanner
	random   *rand.Rand
	started  time.Time

	result  Result
	offsets map[*ue.UE]sim.Position
	// signalling is where messages are being counted, if anywhere.
	signalling   *Signalling
	air, wired   rogue.Recording
	partners     map[ident.PLMN]*hibs.RootKey
	realRejected string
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
		Failures: []string{}, Signalling: map[string]*Signalling{},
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
		r.observe,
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
		if sib1, err := rrc.DecodeSIB1(r.GNBs[0].Beacon()); err == nil {
			r.result.SIB1.OverheadBytes = len(sib1.Encode()) - len(sib1.Signed())
		}
	})
	err := r.steps(r.scenario.Steps)
	if err == nil && r.result.Attack.Succeeded == 0 {
		err = r.leftovers()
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

func (r *run) leftovers() error {
	connected, err := r.Leftovers()
	if err != nil {
		return err
	}
	return world.CoreLeftovers(r.Deployment, connected)
}

// conclude adds the expectations that every scenario has.
func (r *run) conclude(err error) {
	res := &r.result
	res.Handovers.N2, res.Handovers.Xn = r.Notices[prim.NoticeHandoverN2], r.Notices[prim.NoticeHandoverXn]
	res.Handovers.Failed += r.Notices[prim.NoticeHandoverFailed]
	res.Keys.Issued, res.Keys.Expired = r.Notices[prim.NoticeKeyInstalled], r.Notices[prim.NoticeKeyExpired]
	res.SIB1.Verified, res.SIB1.Rejected = r.Notices[prim.NoticeSIB1Verified], r.Notices[prim.NoticeSIB1Rejected]
	res.Downgrades.Served, res.Downgrades.Refused = r.downgrades()
	if err != nil {
		res.Failures = append(res.Failures, err.Error())
	}
	if r.realRejected != "" {
		res.Failures = append(res.Failures, "a real cell's SIB1 was rejected: "+r.realRejected)
	}
	if r.amfEvents("capabilities-mismatch") > r.falseReports || res.Attack.Attempts == 0 && r.amfEvents("forged")+r.amfEvents("malformed") > 0 {
		res.Failures = append(res.Failures, "an AMF raised an alarm about an honest peer")
	}
	if res.Keys.Expired > 0 {
		res.Failures = append(res.Failures, "a cell was left without a key")
	}
	res.OK, res.Seconds = len(res.Failures) == 0, time.Since(r.started).Seconds()
}

// downgrades adds the AMFs' counts to the gNBs' and UEs'. It is for the loop.
func (r *run) downgrades() (served, refused int) {
	return r.Notices[prim.NoticeDowngradeServed] + r.amfEvents("downgrade-served"),
		r.Notices[prim.NoticeDowngradeRefused] + r.amfEvents("downgrade-refused")
}

func (r *run) amfEvents(name string) (count int) {
	for _, amf := range r.Deployment.AMFs {
		if report, err := amf.Status(); err == nil { // one that was killed has none
			count += int(report.Events[name])
		}
	}
	return count
}

// stepError names its step, so that the steps round that one need not.
type stepError struct{ error }

func (r *run) steps(steps []Step) error {
	for _, step := range steps {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		if step.Do != "repeat" {
			r.Do(func() { r.trace(Entry{Step: step.String(), Attack: kinds()[step.Do].attack}) })
			if r.progress != nil {
				_, _ = fmt.Fprintf(r.progress, "%6.2fs  %v\n", time.Since(r.started).Seconds(), step)
			}
		}
		if err := kinds()[step.Do].run(r, step); err != nil {
			if _, named := errors.AsType[stepError](err); named {
				return err
			}
			return stepError{fmt.Errorf("line %d, %v: %w", step.Line, step, err)}
		}
	}
	return nil
}

// eachUE runs f for all UEs at once, and returns the first UE's error.
func (r *run) eachUE(f func(*ue.UE) error) error {
	errs := make([]error, len(r.UEs))
	var all sync.WaitGroup
	for i, u := range r.UEs {
		delay := time.Duration(r.random.Int64N(int64(stagger)))
		all.Go(func() {
			time.Sleep(delay)
			errs[i] = f(u)
		})
	}
	all.Wait()
	return cmp.Or(errs...)
}

func (r *run) near(u *ue.UE, g *gnb.GNB) sim.Position {
	return sim.Position{X: g.Position.X + r.offsets[u].X, Y: g.Position.Y + r.offsets[u].Y}
}

func (r *run) trace(e Entry) {
	if len(r.result.Trace) < maxTrace {
		e.At = time.Since(r.started)
		r.result.Trace = append(r.result.Trace, e)
	}
}

func (r *run) observe(m sim.Message) {
	if r.carrying > 0 && m.Bearer != prim.Signalling {
		return // they would crowd the signalling out of the trace
	}
	size := len(m.Data)
	if s := r.signalling; s != nil && m.Bearer == prim.Signalling && m.Name != "PrivateMessage" {
		s.Bytes[m.Link] += size
		s.Messages[m.Link]++
		if m.Link == sim.N2 {
			ours, _ := wire.Parse(ngapie.Find(m.Data, ngapie.ID))
			s.EndToEnd += len(ngapie.FindOctets(m.Data, uint16(ngapType.ProtocolIEIDNASPDU))) + len(ours.Sealed) + len(ours.ForUE)
		}
	}
	m.Data = nil
	r.trace(Entry{Message: &m, Size: size})
}

func (r *run) notice(node string, notice prim.Message) {
	if notice.Name == prim.NoticeSIB1Verified {
		return
	}
	// Transmitters are numbered as raised, and the real ones come first. Under
	// a stock AMF a real cell has no key.
	if notice.Name == prim.NoticeSIB1Rejected && notice.Peer <= uint64(len(r.scenario.GNBs)) && len(r.scenario.StockAMFs) == 0 {
		r.realRejected = notice.Text
	}
	r.trace(Entry{Node: node, Notice: notice.Name, Text: notice.Text})
}
