package load

import (
	"cmp"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// maxSamples bounds the timeline of a long run.
const maxSamples = 600

// window collects what happens during one offer.
type window struct {
	mu              sync.Mutex
	handovers       Handovers
	latencies, lags []time.Duration
}

func (w *window) record(o outcome) {
	w.mu.Lock()
	defer w.mu.Unlock()
	h := &w.handovers
	h.Offered++
	w.lags = append(w.lags, o.lag)
	switch {
	case o.failure != "":
		h.Failed++
		h.Failures[o.failure]++
		return
	case o.kind == prim.StartN2Handover:
		h.N2++
	default:
		h.Xn++
	}
	h.Completed++
	w.latencies = append(w.latencies, o.latency)
}

// reading is the counters at one moment.
type reading struct {
	at             time.Time
	amf, generator usage
	keys           int64
}

func (n *Network) read() (reading, error) {
	amf, amfErr := n.amf.usage()
	generator, err := process(os.Getpid()).usage()
	return reading{time.Now(), amf, generator, n.issued.Load()}, cmp.Or(amfErr, err)
}

// Measure makes an offer, and waits for the last handover of it to end.
func (n *Network) Measure(offer Offer) (*Result, error) {
	if err := offer.validate(); err != nil {
		return nil, err
	}
	return n.measure(offer, func() bool { return false })
}

// measure ends the offer early once enough says so.
func (n *Network) measure(offer Offer, enough func() bool) (*Result, error) {
	// The AMF's status costs it CPU, so it is asked outside the readings.
	statusBefore, err := n.Deployment.AMFs[0].Status()
	if err != nil {
		return nil, fmt.Errorf("the AMF's status: %w", err)
	}
	first, err := n.read()
	if err != nil {
		return nil, err
	}
	c, w := &n.config, &window{handovers: Handovers{Failures: map[string]int{}}}
	r := &Result{
		Defences: c.Defences, UEs: c.UEs, GNBs: c.GNBs, Cells: c.Cells, Via: offer.Via, Rate: offer.Rate,
		Registrations: n.registrations, Timeline: []Sample{},
	}
	if c.Core == "" {
		r.KeyLifetimeSeconds = n.Deployment.Settings.Keys.CellLifetime.Seconds()
	}
	stopSampling := every(max(time.Second, offer.Duration/maxSamples), n.sampler(w, first, &r.Timeline))
	err = n.offer(offer, w, enough)
	stopSampling()
	if err != nil {
		return nil, err
	}
	last, err := n.read()
	if err != nil {
		return nil, err
	}
	statusAfter, err := n.Deployment.AMFs[0].Status()
	if err != nil {
		return nil, fmt.Errorf("the AMF's status: %w", err)
	}

	r.Seconds, r.Handovers = last.at.Sub(first.at).Seconds(), w.handovers
	r.Handovers.PerSecond, r.Handovers.Latency = float64(r.Handovers.Completed)/r.Seconds, latencyOf(w.latencies)
	r.Keys = Keys{Issued: last.keys, Renewed: last.keys - first.keys, Refused: n.refused.Load(), Expired: n.withoutKey.Load()}
	if n.amf != 0 {
		r.AMF = &AMF{(last.amf.cpu - first.amf.cpu).Seconds(), last.amf.rss, statusAfter.HookSeconds - statusBefore.HookSeconds}
	}
	r.Generator = Generator{CPUSeconds: (last.generator.cpu - first.generator.cpu).Seconds(), LagP99Ms: latencyOf(w.lags).P99Ms}
	r.judgeGenerator()
	return r, nil
}

// offer starts each handover at its time, on the UE that has rested longest.
func (n *Network) offer(offer Offer, w *window, enough func() bool) error {
	alarm, err := NewAlarm()
	if err != nil {
		return err
	}
	defer alarm.Close()
	var inFlight sync.WaitGroup
	defer inFlight.Wait()

	start := time.Now()
	for count := 0; !enough(); {
		due := offer.Duration
		if next := float64(count) / offer.Rate; offer.Rate > 0 && next < due.Seconds() {
			due = time.Duration(next * float64(time.Second))
		}
		wait := due - time.Since(start)
		if err := cmp.Or(alarm.Sleep(min(wait, tick)), n.ctx.Err()); err != nil {
			return err
		}
		if wait > tick {
			continue
		}
		if due == offer.Duration {
			break
		}
		count++
		select {
		case m := <-n.free:
			inFlight.Go(func() { w.record(n.handOver(m, offer.Via, start.Add(due))) })
		default:
			w.record(outcome{lag: time.Since(start) - due, failure: causeNoUE})
		}
	}
	inFlight.Wait()
	return n.ctx.Err()
}

// sampler returns a function that adds what has happened since its last call.
func (n *Network) sampler(w *window, first reading, timeline *[]Sample) func() {
	before, completed, failed := first, 0, 0
	return func() {
		now, err := n.read()
		if err != nil {
			return // the last reading reports it
		}
		w.mu.Lock()
		latencies, allFailed := w.latencies[completed:], w.handovers.Failed
		w.mu.Unlock()
		seconds := now.at.Sub(before.at).Seconds()
		s := Sample{
			Seconds: now.at.Sub(first.at).Seconds(), Latency: latencyOf(latencies), Failed: allFailed - failed,
			HandoversPerSecond: float64(len(latencies)) / seconds, KeysPerSecond: float64(now.keys-before.keys) / seconds,
			AMFCores: (now.amf.cpu - before.amf.cpu).Seconds() / seconds, RSSBytes: now.amf.rss,
		}
		*timeline = append(*timeline, s)
		before, completed, failed = now, completed+len(latencies), allFailed
		n.say(fmt.Sprintf("%5.0f handovers/s, p99 %6.1f ms, %d failed; %5.0f keys/s, %d expired",
			s.HandoversPerSecond, s.P99Ms, allFailed, s.KeysPerSecond, n.withoutKey.Load()))
	}
}
