package load

import (
	"sync"
	"sync/atomic"
	"time"
)

// A storm may last this long, beyond what the AMF's bounded rate of keys accounts for.
const stormPatience, stormPatiencePerUE = time.Minute, 20 * time.Millisecond

// Storm restarts every gNB at the same moment. They lose their keys and their
// UEs, and all ask at once. Handovers are offered until the network is whole.
func (n *Network) Storm(via Via, rate float64) (*Storm, error) {
	limit := stormPatience + time.Duration(n.config.UEs)*stormPatiencePerUE + n.timeToIssue(n.config.Cells)
	offer := Offer{Via: via, Rate: rate, Duration: limit}
	if err := offer.validate(); err != nil {
		return nil, err
	}
	n.say("storm: every gNB restarts")
	var mobiles []*mobile
	for len(n.free) > 0 {
		mobiles = append(mobiles, <-n.free)
	}
	issued, refused, start := n.issued.Load(), n.refused.Load(), time.Now()
	n.cutPower(mobiles)

	var setUp, keyed, served milestone
	for _, d := range n.districts {
		n.pursue(&setUp, start, func() bool { return d.Await(limit, d.allSetUp) })
		n.pursue(&keyed, start, func() bool { return d.Await(limit, d.allKeyed) })
	}
	for _, m := range mobiles {
		n.pursue(&served, start, func() bool { return n.attach(m) })
	}
	whole := func() bool { return setUp.reached() && keyed.reached() && served.reached() }
	r, err := n.measure(offer, whole)
	if r == nil {
		return nil, err
	}
	return &Storm{
		Recovered: whole(), SetUpSeconds: setUp.seconds(), KeyedSeconds: keyed.seconds(), ServedSeconds: served.seconds(),
		KeysIssued: r.Keys.Issued - issued, KeysRefused: r.Keys.Refused - refused,
		Seconds: r.Seconds, Handovers: r.Handovers, AMF: r.AMF, Timeline: r.Timeline,
	}, err
}

func (n *Network) cutPower(mobiles []*mobile) {
	var districts sync.WaitGroup
	for _, d := range n.districts {
		districts.Go(func() {
			d.Do(func() {
				clear(d.keyed)
				for i, g := range d.GNBs {
					d.keyrings[i].cutPower()
					g.Stop()
					g.Reconnect()
				}
				for _, m := range mobiles {
					if m.district == d {
						m.moveTo(m.between[0]) // to find both gNBs gone
					}
				}
				for _, g := range d.GNBs {
					g.Start()
				}
			})
		})
	}
	districts.Wait()
}

func (d *district) allSetUp() bool {
	for _, g := range d.GNBs {
		if !g.Ready() {
			return false
		}
	}
	return true
}

// milestone is reached when the last of many parties gets there.
type milestone struct{ pending, after atomic.Int64 }

func (m *milestone) reached() bool { return m.pending.Load() == 0 }

// seconds returns when the latest so far got there.
func (m *milestone) seconds() float64 { return time.Duration(m.after.Load()).Seconds() }

// pursue adds a party, which tries in the background until it gets there.
func (n *Network) pursue(m *milestone, start time.Time, try func() bool) {
	m.pending.Add(1)
	n.background.Go(func() {
		for !try() {
			if n.ctx.Err() != nil {
				return
			}
		}
		m.after.Store(int64(time.Since(start)))
		m.pending.Add(-1)
	})
}
