package main

import (
	"cmp"
	"fmt"

	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

// flat is how much the AMF's whole heap may grow in the long run.
const flat = 1.02

// scale has the large network twice: without refresh, and for the long run.
func (b *bench) scale() error {
	s := b.size
	large := network(s.ues, s.cells/cellsPerGNB, s.cells)
	fewUEs := network(s.ues/10, large.GNBs, large.GNBs)
	var baseline *load.Result
	err := b.with([]load.Config{large}, func(networks []*load.Network) (err error) {
		if baseline, err = networks[0].Measure(load.Offer{Via: load.Both, Rate: rate, Duration: s.baseline}); err != nil {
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
	costs, err := b.costs([]*load.Network{few, many}, load.Both)
	if err != nil {
		return err
	}
	ratios := costs[1].hooks.over(costs[0].hooks)
	b.atMost("Ten times the UEs, × time in the hooks per handover", ratios.median(), 1.2)
	b.note("%.1f µs with %d UEs against %.1f µs with %d; middle half of the rounds %s",
		costs[1].hooks.median(), b.size.ues, costs[0].hooks.median(), b.size.ues/10, ratios.spread())
	return nil
}

func (b *bench) longRun(n *load.Network, baseline *load.Result) error {
	before, beforeErr := censusOf(n.Deployment)
	if err := cmp.Or(beforeErr, b.save(n, "/heap", "heap-before")); err != nil {
		return err
	}
	r, err := n.Measure(load.Offer{Via: load.Both, Rate: rate, Duration: b.size.long})
	if err != nil {
		return err
	}
	after, afterErr := censusOf(n.Deployment)
	if err := cmp.Or(afterErr, b.save(n, "/heap", "heap-after")); err != nil {
		return err
	}

	b.note("%d cells on %d gNBs, keys for %v, %d UEs, %d handovers a second for %v:", r.Cells, r.GNBs, b.size.keyLifetime, r.UEs, rate, b.size.long)
	b.atMost("Long run: keys expired", float64(r.Keys.Expired), 0)
	b.note("%d renewed, %.0f a second; %d requests refused", r.Keys.Renewed, float64(r.Keys.Renewed)/r.Seconds, r.Keys.Refused)
	b.atMost("Long run: handovers failed", float64(r.Handovers.Failed), 0)
	b.note("%d completed; failures %v", r.Handovers.Completed, r.Handovers.Failures)
	b.atMost("Long run: handover p99, × the same without refresh", r.Handovers.P99Ms/baseline.Handovers.P99Ms, 1.2)
	b.note("with refresh:    %s", describe(r))
	b.note("without refresh: %s", describe(baseline))
	b.atMost("Long run: the AMF's live heap at the end, × at the start", float64(after.Live)/float64(before.Live), flat)
	b.note("%.1f MiB against %.1f MiB; %d goroutines against %d; %d MiB resident",
		float64(after.Live)/(1<<20), float64(before.Live)/(1<<20), after.Goroutines, before.Goroutines, r.AMF.RSSBytes>>20)
	return b.storm(n)
}

// storm has no target. It shows handovers going on while every key is issued anew.
func (b *bench) storm(n *load.Network) error {
	s, err := n.Storm(load.Both, rate)
	if err != nil {
		return err
	}
	if s.Recovered {
		b.note("then every gNB restarts: set up after %.1f s, keyed after %.1f s, every UE served after %.1f s", s.SetUpSeconds, s.KeyedSeconds, s.ServedSeconds)
	} else {
		b.note("then every gNB restarts, and the network is NOT whole after %.0f s", s.Seconds)
	}
	b.note("%d keys issued; %d requests refused", s.KeysIssued, s.KeysRefused)
	b.note("meanwhile %d handovers completed, p50 %.0f ms, p99 %.0f ms; failures %v", s.Handovers.Completed, s.Handovers.P50Ms, s.Handovers.P99Ms, s.Handovers.Failures)
	return nil
}

func describe(r *load.Result) string {
	text := fmt.Sprintf("p50 %.2f, p90 %.2f, p99 %.2f ms; AMF %.2f cores; generator %.2f cores, lag p99 %.2f ms; %d failed",
		r.Handovers.P50Ms, r.Handovers.P90Ms, r.Handovers.P99Ms, r.AMF.CPUSeconds/r.Seconds, r.Generator.CPUSeconds/r.Seconds,
		r.Generator.LagP99Ms, r.Handovers.Failed)
	if r.Generator.Bottleneck {
		text += "; the generator was a bottleneck"
	}
	return text
}
