package load

import (
	"cmp"
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// hopeless is how many registrations in a row may fail, with no other beside
	// them, before the run is given up.
	hopeless = 3
	// patience is how long a procedure may take before it counts as failed.
	patience = 10 * time.Second
)

// The causes of failure, beside those that a source gNB gives.
const (
	causeNoUE         = "no UE was free"
	causeDisconnected = "the UE lost its connection"
	causeNoEnd        = "no end within 10 s"
)

// mobile is a UE that one goroutine at a time has taken from [Network.free].
type mobile struct {
	*ue.UE
	district *district
	between  [2]*gnb.GNB
	turn     int
}

// moveTo has the UE read the SIB1 of g, and measure both of its gNBs. It is for
// the loop.
func (m *mobile) moveTo(g *gnb.GNB) {
	m.Position = g.Position
	m.Hear(g.Transmitter, g.Beacon())
	m.Hear(m.other(g).Transmitter, nil)
}

func (m *mobile) other(g *gnb.GNB) *gnb.GNB {
	if g == m.between[0] {
		return m.between[1]
	}
	return m.between[0]
}

// covered reports that both of its gNBs can serve it. It is for the loop.
func (m *mobile) covered() bool {
	for _, g := range m.between {
		if !g.Ready() || m.district.signs && !m.district.keyed[g.Cell().Cell] {
			return false
		}
	}
	return true
}

// attach waits for the UE's cells and for its turn, and then connects it.
func (n *Network) attach(m *mobile) (served bool) {
	if !m.district.Await(patience, m.covered) {
		return false
	}
	leave, _ := n.attaching.enter()
	took, served := n.connect(m)
	leave(took, served)
	return served
}

// connect registers the UE, or brings it back from idle, and frees it for handovers.
func (n *Network) connect(m *mobile) (took time.Duration, served bool) {
	d := m.district
	start := time.Now()
	d.Post(func() {
		serving, _ := world.ServingGNB(m.UE)
		m.moveTo(cmp.Or(serving, m.between[0]))
		m.SwitchOn()
	})
	if served = d.Await(patience, func() bool { return world.AtRest(m.UE) }); served {
		n.free <- m
	} else {
		d.Do(m.SwitchOff) // so that the next try starts afresh
	}
	return time.Since(start), served
}

// reattach keeps trying in the background.
func (n *Network) reattach(m *mobile) {
	n.background.Go(func() {
		for n.ctx.Err() == nil && !n.attach(m) {
		}
	})
}

// register gives every UE a PDU session, as fast as the AMF allows.
func (n *Network) register(mobiles []*mobile) error {
	defer n.report(func() string { return fmt.Sprintf("registering %d UEs: %d so far", len(mobiles), len(n.free)) })()
	type try struct {
		*mobile
		took          time.Duration
		served, alone bool
	}
	start, tries := time.Now(), make(chan try, len(mobiles))
	pending, over := make(chan *mobile, len(mobiles)), make(chan struct{})
	defer close(over)
	for _, m := range mobiles {
		pending <- m
	}
	n.background.Go(func() {
		for {
			select {
			case <-over:
				return
			case m := <-pending:
				leave, alone := n.attaching.enter()
				n.background.Go(func() {
					took, served := n.connect(m)
					leave(took, served)
					tries <- try{m, took, served, alone}
				})
			}
		}
	})
	var latencies tally
	r, inVain := &n.registrations, 0
	for r.Completed < len(mobiles) {
		t := <-tries
		if t.served {
			r.Completed, inVain = r.Completed+1, 0
			latencies.record(t.took)
			continue
		}
		if r.Failed++; t.alone || len(mobiles)-r.Completed == 1 {
			inVain++
		}
		if inVain == hopeless || n.ctx.Err() != nil {
			return cmp.Or(n.ctx.Err(), fmt.Errorf("%d tries in a row got no PDU session, even one at a time, after %d of %d UEs had one\n"+
				"hint: see the AMF's log, which --dir keeps", hopeless, r.Completed, len(mobiles)))
		}
		pending <- t.mobile
	}
	r.PerSecond, r.Distribution = float64(len(mobiles))/time.Since(start).Seconds(), latencies.distribution()
	return nil
}

// outcome is the end of one handover that was offered.
type outcome struct {
	kind prim.Kind
	// lag is how late it started and latency how late it ended, both from the
	// scheduled time.
	lag, latency time.Duration
	// failure is the cause, or empty.
	failure string
}

// handOver ends when the UE is at the target, under its final key, and the
// source has been told to release it.
func (n *Network) handOver(m *mobile, via Via, scheduled time.Time) outcome {
	d, o := m.district, outcome{kind: via.kind(m.turn)}
	m.turn++
	var attempt *world.Attempt
	var at contextID
	d.Post(func() {
		o.lag = time.Since(scheduled)
		if source, rnti := world.ServingGNB(m.UE); source != nil {
			at = contextID{source.Name, rnti}
			attempt, _ = world.BeginAfter(m.UE, o.kind, func() { m.moveTo(m.other(source)) }) // it is connected
		}
	})
	ended := d.Await(patience, func() bool {
		switch {
		case attempt == nil:
			o.failure = causeDisconnected
		case attempt.Completed():
			o.latency = time.Since(scheduled)
		case attempt.Failed():
			o.failure = cmp.Or(d.gaveUp[at], causeDisconnected)
		default:
			return false
		}
		delete(d.gaveUp, at)
		return true
	})
	if !ended {
		o.failure = causeNoEnd
	}
	if o.failure != "" {
		n.reattach(m)
	} else {
		n.free <- m
	}
	return o
}
