package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// gnbsPerDistrict keeps one gNB's work on its keys from holding up many others.
	gnbsPerDistrict = 16
	// spacing, in metres, lets a UE at one gNB hear the next.
	spacing = 500
	tick    = 100 * time.Millisecond
)

// Network is an AMF with gNBs that are set up and UEs that have PDU sessions.
type Network struct {
	Deployment *deploy.Deployment

	config Config
	// interrupted is the caller's context. It ends a measurement, and ctx the network.
	interrupted, ctx context.Context
	stop             context.CancelFunc
	// amf is 0 if the AMF's process is unknown.
	amf       process
	started   time.Time
	districts []*district
	mint      *mint
	// window is the latest measurement, or a stand-in before the first.
	window atomic.Pointer[window]

	// free has the UEs that are ready for a handover, longest rested first.
	free chan *mobile
	// attaching holds the UEs that are on their way to service.
	attaching  *throttle
	background sync.WaitGroup

	registrations                        Registrations
	issued, refused, withoutKey, checked atomic.Int64
}

// district is a row of gNBs with their UEs, on a loop of its own. Its maps
// belong to that loop.
type district struct {
	*world.World
	// keyed has the first cells that have had a key since their gNB started.
	keyed map[ident.Cell]bool
	// keyrings has each gNB's other cells, and signs is set if they need keys.
	keyrings []*keyring
	signs    bool
	watch    stopwatch
	// gaveUp has each source's reason for a failed handover, until it is read.
	gaveUp map[contextID]string
}

type contextID struct {
	gnb  string
	rnti uint32
}

// Start returns when every cell has its key and every UE has service.
func Start(ctx context.Context, config Config) (_ *Network, err error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	n := &Network{config: config, interrupted: ctx, started: time.Now(), free: make(chan *mobile, config.UEs), attaching: newThrottle()}
	n.window.Store(newWindow())
	n.ctx, n.stop = context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, n.stop)() // until there is something to measure
	if n.mint, err = newMint(); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, n.Close())
		}
	}()
	if err := n.deploy(); err != nil {
		return nil, err
	}
	mobiles, err := n.build()
	if err != nil {
		return nil, err
	}
	return n, n.register(mobiles)
}

func (n *Network) deploy() error {
	c := &n.config
	settings, err := c.settings()
	if err != nil {
		return err
	}
	plan := deploy.Plan{Settings: settings, UEs: c.UEs, GNBs: c.GNBs, Dir: c.Dir}
	if c.Defences == Stock {
		plan.Stock = []int{0}
	}
	if c.Core != "" {
		n.Deployment, err = deploy.Attach(c.Core, plan)
	} else {
		n.Deployment, err = deploy.Start(n.ctx, plan)
	}
	if err != nil {
		return err
	}
	id := n.Deployment.Keys.GNBs[0].ID
	if each := 1 << (ident.NCIBits - id.Bits); c.Cells > c.GNBs*each {
		return fmt.Errorf("--cells is %d, and %d gNBs with IDs of %d bits have at most %d", c.Cells, c.GNBs, id.Bits, c.GNBs*each)
	}
	n.amf = process(cmp.Or(c.PID, n.Deployment.AMFs[0].PID()))
	if _, err = n.amf.usage(); err != nil || c.PID == 0 {
		return err
	}
	return n.amf.serves(n.Deployment.AMFs[0])
}

// build starts the districts one after the other, so that only the storm has
// every gNB ask for its keys at once.
func (n *Network) build() (mobiles []*mobile, err error) {
	c := &n.config
	first, end := c.Part.of(c.GNBs)
	gnbs := end - first
	count := (gnbs + gnbsPerDistrict - 1) / gnbsPerDistrict
	if n.Deployment.N3.IsValid() {
		count = 1 // each needs an address of its own
	}
	defer n.report(func() string { return fmt.Sprintf("setting up %d gNBs: %d keys so far", gnbs, n.issued.Load()) })()
	for i := range count {
		d, err := n.startDistrict(first+i*gnbs/count, first+(i+1)*gnbs/count)
		if err != nil {
			return nil, err
		}
		for k, u := range d.UEs {
			// Each UE shuttles between two neighbours.
			at := k % len(d.GNBs)
			next := at + 1
			if next == len(d.GNBs) {
				next = at - 1
			}
			mobiles = append(mobiles, &mobile{UE: u, district: d, between: [2]*gnb.GNB{d.GNBs[at], d.GNBs[next]}, turn: len(mobiles)})
		}
	}
	return mobiles, nil
}

// startDistrict starts the gNBs from first up to end, with their share of the UEs.
func (n *Network) startDistrict(first, end int) (_ *district, err error) {
	c := &n.config
	d := &district{keyed: map[ident.Cell]bool{}, gaveUp: map[contextID]string{}, signs: n.Deployment.AMFs[0].Issues}
	d.watch.reset()
	var running atomic.Pointer[world.World]
	wake := func() {
		if w := running.Load(); w != nil {
			w.Post(func() {})
		}
	}
	layout := world.Layout{
		Quiet: true, Tick: tick, OutOfStep: true,
		OnNotice: func(node string, notice prim.Message) { n.notice(d, node, notice) },
	}
	for i := first; i < end; i++ {
		keys := newKeyring(n, n.Deployment.Keys.GNBs[i], c.cellsBefore(i+1)-c.cellsBefore(i), wake)
		d.keyrings = append(d.keyrings, keys)
		layout.Sites = append(layout.Sites, world.Site{
			Name: fmt.Sprintf("gnb%d", i+1), Position: sim.Position{X: float64(i * spacing)}, Credential: i,
			Tap: func(link n2link.Link) (n2link.Link, error) {
				return &tap{link, n, &d.watch, keys}, n2link.StampArrivals(link)
			},
		})
	}
	for i := c.uesBefore(first); i < c.uesBefore(end); i++ {
		layout.Subscribers = append(layout.Subscribers, i)
	}
	if d.World, err = world.Start(n.ctx, n.Deployment, layout); err != nil {
		return nil, err
	}
	n.districts = append(n.districts, d)
	running.Store(d.World)
	if !d.Await(world.Patience+n.timeToIssue(c.cellsBefore(end)-c.cellsBefore(first)), d.allKeyed) {
		return nil, cmp.Or(n.ctx.Err(), errKeysTooSlow)
	}
	return d, nil
}

var errKeysTooSlow = errors.New("some cells got no key, as the AMF could not issue them fast enough\n" +
	"hint: lower --cells, or raise the key lifetime or keys.maxRate")

// timeToIssue is what the AMF's bounded rate of keys accounts for.
func (n *Network) timeToIssue(keys int) time.Duration {
	return time.Duration(keys) * time.Second / time.Duration(n.Deployment.Settings.Keys.MaxRate)
}

func (d *district) allKeyed() bool {
	return !d.signs || len(d.keyed) == len(d.GNBs) && !slices.ContainsFunc(d.keyrings, func(k *keyring) bool { return !k.isWhole() })
}

func (n *Network) notice(d *district, node string, notice prim.Message) {
	switch notice.Name {
	case prim.NoticeKeyInstalled:
		d.keyed[notice.Cell.Cell] = true
		n.issued.Add(1)
		n.checked.Add(1)
	case prim.NoticeKeyRefused:
		n.refused.Add(1)
	case prim.NoticeKeyExpired:
		n.withoutKey.Add(1)
	case prim.NoticeHandoverFailed:
		d.gaveUp[contextID{node, notice.UE}] = notice.Text
	}
}

// Close stops the radio, and the core if the lab started it.
func (n *Network) Close() error {
	n.stop()
	n.background.Wait()
	for _, d := range n.districts {
		d.Close()
		for _, k := range d.keyrings {
			k.cutPower()
		}
	}
	if n.Deployment == nil {
		return nil
	}
	return n.Deployment.Close()
}

func (n *Network) say(line string) {
	n.config.say("%6.1fs  %s", time.Since(n.started).Seconds(), line)
}

// report says how things stand, now and each second until stop is called.
func (n *Network) report(line func() string) (stop func()) {
	n.say(line())
	return every(time.Second, func() { n.say(line()) })
}

// every calls f, never twice within period, until stop, which waits for a call
// in progress.
func every(period time.Duration, f func()) (stop func()) {
	stopping := make(chan struct{})
	go func() {
		for {
			select {
			case <-time.After(period):
				f()
			case <-stopping:
				return
			}
		}
	}()
	return func() { stopping <- struct{}{} }
}
