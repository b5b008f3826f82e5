// Package world puts gNBs and UEs on one radio in front of a deployment, and
// gives the moves that scenarios and tests are written in.
//
// Its functions are for goroutines other than the loop, unless they say so.
package world

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/free5gc/amf/cellproof/gnbext"
	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/ueext"
)

const (
	// DefaultPower is a gNB's, in dBm. It is heard for about 1.4 km.
	DefaultPower = 35
	// arfcn is in band n78.
	arfcn = 632628

	tickPeriod = 10 * time.Millisecond
	sib1Period = 160 * time.Millisecond // TS 38.331 §5.2.1
)

// Site describes one gNB.
type Site struct {
	Name     string
	Position sim.Position
	Power    float64
	// Credential is the index of its identity among the deployment's.
	Credential int
	// AMFs are indexes of those that it connects to; by default the first. It
	// is in the tracking area of the first that is listed.
	AMFs []int
	// Cells is how many cells hold keys; by default one.
	Cells int
	// Class names the cell's row in the table of signature validities.
	Class string
	// Policy replaces the deployment's.
	Policy *policy.Policy
	// Tap, if set, stands between the gNB and each socket that it opens to an AMF.
	Tap func(n2link.Link) (n2link.Link, error)
}

func (s *Site) dialler(amf *deploy.AMF) func() (n2link.Link, error) {
	return func() (n2link.Link, error) {
		link, err := amf.Dial()
		if err != nil || s.Tap == nil {
			return link, err
		}
		return s.Tap(link)
	}
}

// Layout describes a world.
type Layout struct {
	Sites []Site
	// Subscribers are indexes of the deployment's, one for each UE.
	Subscribers []int
	// Quiet leaves out the periodic SIB1, for more UEs than could verify it.
	Quiet bool
	// Tick is how often timers are looked at; by default every 10 ms or so.
	Tick time.Duration
	// Inactivity replaces the deployment's gnb.inactivity.
	Inactivity time.Duration
	// OutOfStep makes the gNBs renew keys as if they had started at different times.
	OutOfStep bool
	// Observers and OnNotice are in place from the first message on.
	Observers []func(sim.Message)
	OnNotice  func(node string, notice prim.Message)
}

// World is a running radio network.
type World struct {
	*sim.Medium
	Deployment *deploy.Deployment
	GNBs       []*gnb.GNB
	UEs        []*ue.UE
	// Notices counts every node's notices by name. It belongs to the loop.
	Notices map[string]int

	byID map[uint32]*gnb.GNB
	n3   *gnb.N3
	stop context.CancelFunc
}

// Start returns when every gNB has its AMFs and, if it signs, its first keys.
func Start(ctx context.Context, d *deploy.Deployment, layout Layout) (_ *World, err error) {
	ctx, stop := context.WithCancel(ctx)
	w := &World{Deployment: d, Notices: map[string]int{}, byID: map[uint32]*gnb.GNB{}, stop: stop}
	w.Medium = &sim.Medium{Loop: sim.NewLoop(ctx), Observers: layout.Observers}
	defer func() {
		if err != nil {
			w.Close()
		}
	}()
	if err := w.Delay(d.Settings.Delay.Radio()); err != nil {
		return nil, err
	}
	var lastRefusal string
	w.OnNotice = func(node string, notice prim.Message) {
		if w.Notices[notice.Name]++; notice.Name == prim.NoticeKeyRefused {
			lastRefusal = ": " + notice.Text
		}
		if layout.OnNotice != nil {
			layout.OnNotice(node, notice)
		}
	}
	err = deploy.OnFreeAddress(d.N3, func(addr netip.Addr) (err error) {
		w.n3, err = gnb.ListenN3(w.Loop, addr)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("the gNBs' GTP-U socket: %w", err)
	}
	keys := 0
	for _, site := range layout.Sites {
		if site.AMFs == nil {
			site.AMFs = []int{0}
		}
		g, err := w.addGNB(site, layout)
		if err != nil {
			return nil, fmt.Errorf("gNB %q: %w", site.Name, err)
		}
		if g.Policy.SIB1 != policy.Off && d.AMFs[site.AMFs[0]].Issues {
			keys += len(g.Cells)
		}
	}
	for _, subscriber := range layout.Subscribers {
		if err := w.addUE(subscriber); err != nil {
			return nil, err
		}
	}

	w.Every(cmp.Or(layout.Tick, tickPeriod+time.Duration(len(w.UEs))*4*time.Microsecond), w.tick)
	if !layout.Quiet {
		w.Every(sib1Period, w.Broadcast)
	}
	w.Post(w.tick)
	if !w.Await(Patience+time.Duration(keys)*time.Millisecond, func() bool { return w.ready() && w.Notices[prim.NoticeKeyInstalled] >= keys }) {
		w.Do(func() { err = errors.New("the gNBs did not get NG Setup and their keys" + lastRefusal) })
		return nil, cmp.Or(ctx.Err(), err)
	}
	return w, nil
}

func (w *World) ready() bool {
	for _, g := range w.GNBs {
		if !g.Ready() {
			return false
		}
	}
	return true
}

func (w *World) addGNB(site Site, layout Layout) (*gnb.GNB, error) {
	d := w.Deployment
	credential := d.Keys.GNBs[site.Credential]
	config := gnb.Config{
		Config: gnbext.Config{ID: credential.ID, Policy: d.Settings.Policy(), Credential: credential.Key, Timeout: d.Settings.Baron.Timeout, Random: rand.Reader},
		Name:   site.Name, TAC: d.AMFs[site.AMFs[0]].TAC, Position: site.Position, Power: cmp.Or(site.Power, DefaultPower),
		Medium: w.Medium, N3: w.n3,
		Neighbour: func(cell ident.Cell) *gnb.GNB { return w.byID[uint32(cell.NCI>>(ident.NCIBits-credential.ID.Bits))] },
	}
	config.RenewFirstKeysEarly, config.Inactivity = layout.OutOfStep, cmp.Or(layout.Inactivity, d.Settings.GNB.Inactivity)
	if site.Policy != nil {
		config.Policy = *site.Policy
	}
	validity, known := d.Settings.SIB1.Validity[cmp.Or(site.Class, "default")]
	if !known {
		return nil, fmt.Errorf("sib1.validity has no row %q", cmp.Or(site.Class, "default"))
	}
	const pcis = 1008 // TS 38.211 §7.4.2.1
	for local := range max(site.Cells, 1) {
		cell := prim.Cell{Cell: credential.ID.Cell(uint64(local)), PCI: uint16(len(w.GNBs)+1) % pcis, ARFCN: arfcn}
		config.Cells = append(config.Cells, gnbext.CellConfig{Cell: cell, Validity: validity})
	}
	for _, i := range site.AMFs {
		config.AMFs = append(config.AMFs, gnb.AMF{Name: d.AMFs[i].Name, ID: d.AMFs[i].ID, TAC: d.AMFs[i].TAC, Dial: site.dialler(d.AMFs[i])})
	}
	g, err := gnb.New(config)
	if err != nil {
		return nil, err
	}
	g.Via = func(t sim.Terminal) prim.Kind {
		if u, real := t.(*ue.UE); real {
			return u.Via
		}
		return prim.StartN2Handover
	}
	g.NoForwarding = !d.Settings.GNB.Forwarding
	g.Page = func(sTMSI []byte) { w.page(g.Transmitter, sTMSI) }
	w.Raise(g.Transmitter)
	g.Start()
	w.GNBs, w.byID[credential.ID.ID] = append(w.GNBs, g), g
	return g, nil
}

func (w *World) addUE(index int) error {
	d := w.Deployment
	s, subscriber := &d.Settings, d.Subscribers[index]
	u, err := ue.New(ue.Config{
		Config: ueext.Config{
			Policy: s.Policy(), Trust: d.Keys.Trust, ClockTolerance: s.SIB1.ClockTolerance, Timeout: s.Baron.Timeout,
			BarTime: s.Baron.BarTime, BoundAKA: subscriber.BoundAKA, MakeBeforeBreak: s.UE.MakeBeforeBreak, Random: rand.Reader,
			HeldPackets: outbox.HostPackets,
		},
		Name: fmt.Sprintf("ue%d", len(w.UEs)+1), Medium: w.Medium,
		USIM: nasue.Config{SUPI: subscriber.SUPI, K: subscriber.K, OPc: subscriber.OPc, SQN: subscriber.SQN, Home: d.Keys.Trust.Home, HomeKey: d.HomeKey, HomeKeyID: d.HomeKeyID},
	})
	if err != nil {
		return fmt.Errorf("subscriber %q: %w", subscriber.SUPI, err)
	}
	w.UEs = append(w.UEs, u)
	return nil
}

func (w *World) tick() {
	for _, g := range w.GNBs {
		g.Tick()
	}
	now := time.Now()
	for _, u := range w.UEs {
		u.Tick(now)
	}
}

// Broadcast has every transmitter send its SIB1 to every UE. It is for the loop.
func (w *World) Broadcast() { w.Scan(w.UEs...) }

// Scan is Broadcast to some UEs. It is for the loop.
func (w *World) Scan(ues ...*ue.UE) {
	for _, t := range w.Transmitters() {
		var beacon []byte
		if !t.Off {
			beacon = t.Station.Beacon()
		}
		for _, u := range ues {
			u.Hear(t, beacon)
		}
	}
}

// page broadcasts a paging message. Observers see it as sent to the UE that it names.
func (w *World) page(from *sim.Transmitter, sTMSI []byte) {
	for _, u := range w.UEs {
		if u.Is(sTMSI) {
			w.Carry(sim.Message{Link: sim.Air, From: from.Name, To: u.Name(), Name: "Paging", Data: sTMSI}, func(heard []byte) {
				u.HearPaging(from, heard)
			})
		}
	}
}

// Close stops the world, and leaves the deployment running.
func (w *World) Close() {
	w.stop()
	<-w.Done()
	for _, g := range w.GNBs {
		g.Stop()
	}
	if w.n3 != nil {
		_ = w.n3.Close()
	}
}
