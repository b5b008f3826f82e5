package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/chart"
	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

const (
	// round is one side's turn in a comparison.
	round = time.Second
	// profiled is long enough for a thousand samples or so.
	profiled = 10 * time.Second
)

// cost is one network's microseconds per handover, in each round.
type cost struct {
	cpu, hooks samples
	failed     int
}

// costs has the networks take turns under the same load.
func (b *bench) costs(networks []*load.Network, via load.Via, rounds int) (costs []cost, _ error) {
	turns, err := load.InTurns(networks, load.Offer{Via: via, Rate: rate, Duration: round}, rounds)
	if err != nil {
		return nil, err
	}
	for _, results := range turns {
		costs = append(costs, cost{
			cpu:    load.Each(results, func(r *load.Result) float64 { return r.CPUPerHandover() * 1e6 }),
			hooks:  load.Each(results, func(r *load.Result) float64 { return r.AMF.HookSeconds * 1e6 / float64(r.Handovers.Completed) }),
			failed: load.Joined(results).Handovers.Failed,
		})
	}
	return costs, nil
}

// handover compares three AMFs that differ only in their defences. Each kind of
// handover has new ones, as a path switch damages the stock AMF's lists of UEs.
func (b *bench) handover() error {
	const ues, gnbs = 200, 10
	series := []chart.Series{{Name: "stock free5GC"}, {Name: "defences off"}, {Name: "all defences on"}}
	var groups []string
	for _, core := range []struct {
		name, setting string
		limit         float64
	}{{"with OAuth", "core.oauth=true", 0.45}, {"without OAuth", "core.oauth=false", 0.78}} {
		var configs []load.Config
		for _, defences := range load.Sides {
			config := network(ues, gnbs, gnbs)
			config.Defences, config.Set = defences, append(config.Set, core.setting)
			configs = append(configs, config)
		}
		for _, via := range []load.Via{load.N2, load.Xn} {
			group := via.Name() + " " + core.name
			groups = append(groups, group)
			err := b.with(configs, func(networks []*load.Network) error {
				costs, err := b.costs(networks, via, b.size.closeRounds)
				if err != nil {
					return err
				}
				b.judgeHandover(group, core.limit, costs[0], costs[1], costs[2])
				for i, c := range costs {
					series[i].Values = append(series[i].Values, c.cpu.Median())
				}
				return b.profile(networks[2], load.Offer{Via: via, Rate: rate, Duration: profiled}, strings.ReplaceAll(group, " ", "-"))
			})
			if err != nil {
				return err
			}
		}
	}
	if b.chart == "" {
		return nil
	}
	svg, err := chart.Bars("AMF CPU per handover, µs (less is better)", groups, series...).SVG()
	if err != nil {
		return err
	}
	return os.WriteFile(b.chart, []byte(svg), 0o644)
}

func (b *bench) judgeHandover(kind string, limit float64, stock, off, on cost) {
	what := fmt.Sprintf("AMF CPU per handover, %s, defences on", kind)
	b.atMost(what+", × stock", on.cpu.Over(stock.cpu).Median(), limit)
	b.note("%.0f µs against %.0f µs; middle half of the rounds %s", on.cpu.Median(), stock.cpu.Median(), on.cpu.Over(stock.cpu).Spread())
	b.atMost(what+", × off", on.cpu.Over(off.cpu).Median(), 1.03)
	b.note("%.0f µs against %.0f µs; middle half of the rounds %s", on.cpu.Median(), off.cpu.Median(), on.cpu.Over(off.cpu).Spread())
	b.note("%.1f µs in the hooks; with the defences off, %.1f µs", on.hooks.Median(), off.hooks.Median())
	b.note("failed handovers: %d stock, %d off, %d on", stock.failed, off.failed, on.failed)
}
