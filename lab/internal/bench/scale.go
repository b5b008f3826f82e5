package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

// scale has the large network twice: without refresh, and for the long run.
func (b *bench) scale() error {
	s := b.size
	large := network(s.ues, s.cells/cellsPerGNB, s.cells)
	fewUEs := network(s.ues/10, large.GNBs, large.GNBs)
	var baseline *load.Result
	err := b.with([]load.Config{large}, func(networks []*load.Network) (err error) {
		if baseline, err = networks[0].Measure(load.Offer{Via: load.Both, Rate: rate, Duration: s.long}); err != nil {
			return err
		}
		return b.with([]load.Config{fewUEs}, func(few []*load.Network) error { return b.tenTimesTheUEs(few[0], networks[0]) })
	})
	if err != nil {
		return err
	}
	large.KeyLifetime = s.keyLifetime
	return b.with([]load.Config{large}, func(networks []*load.Network) error { return b.longRun(networks[0], baseline) })
}

func (b *bench) tenTimesTheUEs(few, many *load.Network) error {
	costs, err := b.costs([]*load.Network{few, many}, load.Both, b.size.rounds)
	if err != nil {
		return err
	}
	ratios := costs[1].hooks.Over(costs[0].hooks)
	b.atMost("Ten times the UEs, × time in the hooks per handover", ratios.Median(), 1.2)
	b.note("%.1f µs with %d UEs against %.1f µs with %d; middle half of the rounds %s",
		costs[1].hooks.Median(), b.size.ues, costs[0].hooks.Median(), b.size.ues/10, ratios.Spread())
	return nil
}

func (b *bench) longRun(n *load.Network, baseline *load.Result) error {
	// A UE's first handover of each kind leaves state that stays, so the heap
	// counts from halfway, when each has made both.
	var halves []*load.Result
	var heaps []census
	for _, name := range []string{"heap-halfway", "heap-at-the-end"} {
		r, err := n.Measure(load.Offer{Via: load.Both, Rate: rate, Duration: b.size.long / 2})
		heap, censusErr := censusOf(n.Deployment)
		if err := cmp.Or(err, censusErr, b.save(n, "/heap", name)); err != nil {
			return err
		}
		halves, heaps = append(halves, r), append(heaps, heap)
	}
	r := load.Joined(halves)
	b.judgeService("Long run", r)
	b.atMost("Long run: p99 in the core, × the same without refresh", r.Handovers.InCore.P99Ms/baseline.Handovers.InCore.P99Ms, 1.2)
	b.atMost("Long run: p99 end to end, × the same without refresh", r.Handovers.P99Ms/baseline.Handovers.P99Ms, 1.5)
	b.note("without refresh: %s", describe(baseline))
	b.judgeHeap("Long run: the AMF's live heap at the end, × halfway", heaps[0], heaps[1])
	return cmp.Or(b.profile(n, load.Offer{Via: load.Both, Rate: rate, Duration: profiled}, "long-run"), b.storm(n, r.Registrations))
}

// judgeService demands that nobody went without.
func (b *bench) judgeService(run string, r *load.Result) {
	b.note("%d cells on %d gNBs, keys for %.0f s, %d UEs, %d handovers a second for %.0f s:", r.Cells, r.GNBs, r.KeyLifetimeSeconds, r.UEs, rate, r.Seconds)
	b.atMost(run+": keys expired", float64(r.Keys.Expired), 0)
	b.note("%d renewed, %.0f a second; %d requests refused; a request takes %.1f ms, and p99 %.1f ms",
		r.Keys.Renewed, float64(r.Keys.Renewed)/r.Seconds, r.Keys.Refused, r.Keys.InCore.P50Ms, r.Keys.InCore.P99Ms)
	b.atMost(run+": handovers failed", float64(r.Handovers.Failed), 0)
	b.note("%d completed; failures %v", r.Handovers.Completed, r.Handovers.Failures)
	b.note("%s", describe(r))
}

// storm shows handovers going on while every key is issued anew.
func (b *bench) storm(n *load.Network, first load.Registrations) error {
	s, err := n.Storm(load.Both, rate)
	if err != nil {
		return err
	}
	whole, registering := math.Inf(1), float64(first.Completed)/first.PerSecond
	if s.Recovered {
		whole = max(s.SetUpSeconds, s.KeyedSeconds, s.ServedSeconds)
	}
	b.atMost("Storm: time until the network is whole, × first registration", whole/registering, 1.2)
	b.note("set up after %.1f s, keyed after %.1f s, every UE served after %.1f s; registration took %.1f s", s.SetUpSeconds, s.KeyedSeconds, s.ServedSeconds, registering)
	b.note("%d keys issued; %d requests refused", s.KeysIssued, s.KeysRefused)
	b.note("meanwhile %d handovers completed, p50 %.0f ms, p99 %.0f ms; failures %v", s.Handovers.Completed, s.Handovers.P50Ms, s.Handovers.P99Ms, s.Handovers.Failures)
	return nil
}

// million has the most cells that the generator makes, on the same cores as the AMF.
func (b *bench) million() error {
	const cellsPerGNB, uesPerGNB = 1000, 2
	gnbs := b.size.mostCells / cellsPerGNB
	config := network(uesPerGNB*gnbs, gnbs, b.size.mostCells)
	config.KeyLifetime = b.size.mostLifetime + rounding
	return b.with([]load.Config{config}, func(networks []*load.Network) error {
		r, err := networks[0].Measure(load.Offer{Via: load.Both, Rate: rate, Duration: 2 * b.size.mostLifetime})
		if err != nil {
			return err
		}
		b.judgeService("Most cells", r)
		return b.profile(networks[0], load.Offer{Via: load.Both, Rate: rate, Duration: profiled}, "most-cells")
	})
}

func describe(r *load.Result) string {
	h := &r.Handovers
	text := fmt.Sprintf("p50 and p99 %.2f and %.2f ms, in the core %.2f and %.2f ms; AMF %.2f cores; generator %.2f cores, lag p99 %.2f ms; %d failed",
		h.P50Ms, h.P99Ms, h.InCore.P50Ms, h.InCore.P99Ms, r.AMF.CPUSeconds/r.Seconds, r.Generator.CPUSeconds/r.Seconds, r.Generator.LagP99Ms, h.Failed)
	if r.Generator.Bottleneck {
		text += "; the generator was a bottleneck"
	}
	return text
}
