package load

import (
	"cmp"
	"fmt"
	"os"
	"sync"
	"time"
)

// maxSamples bounds the timeline of a long run.
const maxSamples = 600

// reading is the counters at one moment.
type reading struct {
	at             time.Time
	amf, generator usage
	keys           int64
}

func (n *Network) read() (reading, error) {
	for _, d := range n.districts {
		for _, k := range d.keyrings {
			k.countLapses(time.Now())
		}
	}
	amf, amfErr := n.amf.usage()
	generator, err := process(os.Getpid()).usage()
	return reading{time.Now(), amf, generator, n.issued.Load()}, cmp.Or(amfErr, err)
}

// Measure makes an offer, and waits for the last handover of it to end. If it is
// interrupted, it returns what it has measured beside the error.
func (n *Network) Measure(offer Offer) (*Result, error) {
	if err := offer.validate(); err != nil {
		return nil, err
	}
	if err := n.awaitStart(offer.Start); err != nil {
		return nil, err
	}
	return n.measure(offer, func() bool { return false })
}

func (n *Network) awaitStart(start time.Time) error {
	wait := time.Until(start)
	switch {
	case start.IsZero():
		return nil
	case wait < 0:
		return fmt.Errorf("the network was ready only %v after --start-at\nhint: choose a later time", -wait.Round(time.Millisecond))
	}
	n.say("waiting until " + start.Format(time.TimeOnly))
	select {
	case <-time.After(wait):
	case <-n.interrupted.Done():
	}
	return n.interrupted.Err()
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
	c, w := &n.config, newWindow()
	for _, d := range n.districts {
		d.watch.reset()
	}
	n.window.Store(w)
	from, to := c.Part.of(c.GNBs)
	r := &Result{
		Defences: c.Defences, UEs: c.uesBefore(to) - c.uesBefore(from), GNBs: to - from, Cells: c.cellsBefore(to) - c.cellsBefore(from),
		Part: c.Part, Via: offer.Via, Rate: offer.Rate, StartedAt: first.at, Registrations: n.registrations, Timeline: []Sample{},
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

	r.Seconds, r.Interrupted = last.at.Sub(first.at).Seconds(), n.interrupted.Err() != nil
	r.Keys = Keys{Issued: last.keys, Renewed: last.keys - first.keys, Refused: n.refused.Load(), Expired: n.withoutKey.Load(), Checked: n.checked.Load()}
	w.fill(r)
	if n.amf != 0 {
		r.AMF = &AMF{(last.amf.cpu - first.amf.cpu).Seconds(), last.amf.rss, statusAfter.HookSeconds - statusBefore.HookSeconds}
	}
	r.Generator.CPUSeconds = (last.generator.cpu - first.generator.cpu).Seconds()
	r.judgeGenerator()
	return r, n.interrupted.Err()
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
	for count := 0; !enough() && n.interrupted.Err() == nil; {
		due := offer.Duration
		if next := float64(count) / offer.Rate; offer.Rate > 0 && next < due.Seconds() {
			due = time.Duration(next * float64(time.Second))
		}
		wait := due - time.Since(start)
		if err := alarm.Sleep(min(wait, tick)); err != nil {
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
	return nil
}

// sampler returns a function that adds what has happened since its last call.
func (n *Network) sampler(w *window, first reading, timeline *[]Sample) func() {
	before, failed := first, 0
	return func() {
		now, err := n.read()
		if err != nil {
			return // the last reading reports it
		}
		recent, allFailed := w.sample()
		seconds := now.at.Sub(before.at).Seconds()
		s := Sample{
			Seconds: now.at.Sub(first.at).Seconds(), Latency: recent.Latency, Failed: allFailed - failed,
			HandoversPerSecond: float64(recent.Histogram.count()) / seconds, KeysPerSecond: float64(now.keys-before.keys) / seconds,
			AMFCores: (now.amf.cpu - before.amf.cpu).Seconds() / seconds, RSSBytes: now.amf.rss,
		}
		*timeline = append(*timeline, s)
		before, failed = now, allFailed
		n.say(fmt.Sprintf("%5.0f handovers/s, p99 %6.1f ms, %d failed; %5.0f keys/s, %d expired",
			s.HandoversPerSecond, s.P99Ms, allFailed, s.KeysPerSecond, n.withoutKey.Load()))
	}
}
