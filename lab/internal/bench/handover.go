package main

import (
	"fmt"
	"os"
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

var viaNames = map[load.Via]string{load.N2: "N2", load.Xn: "Xn"}

// cost is one network's microseconds per handover, in each round.
type cost struct {
	cpu, hooks samples
	failed     int
}

// costs has the networks take turns under the same load, after a round to warm up.
func (b *bench) costs(networks []*load.Network, via load.Via) ([]cost, error) {
	costs := make([]cost, len(networks))
	measure := func(i int) error {
		r, err := networks[i].Measure(load.Offer{Via: via, Rate: rate, Duration: round})
		if err != nil {
			return err
		}
		c := &costs[i]
		c.cpu, c.hooks = append(c.cpu, r.CPUPerHandover()*1e6), append(c.hooks, r.AMF.HookSeconds*1e6/float64(r.Handovers.Completed))
		c.failed += r.Handovers.Failed
		return nil
	}
	if err := inTurns(1, len(networks), measure); err != nil {
		return nil, err
	}
	clear(costs)
	return costs, inTurns(b.size.rounds, len(networks), measure)
}

// handover compares three AMFs that differ only in their defences. Each kind of
// handover has new ones, as a path switch damages the stock AMF's lists of UEs.
func (b *bench) handover() error {
	const ues, gnbs = 200, 10
	series := []chart.Series{{Name: "stock free5GC"}, {Name: "defences off"}, {Name: "all defences on"}}
	var configs []load.Config
	for _, defences := range []load.Defences{load.Stock, load.Off, load.On} {
		config := network(ues, gnbs, gnbs)
		config.Defences = defences
		configs = append(configs, config)
	}
	for _, via := range []load.Via{load.N2, load.Xn} {
		err := b.with(configs, func(networks []*load.Network) error {
			costs, err := b.costs(networks, via)
			if err != nil {
				return err
			}
			b.judgeHandover(viaNames[via], costs[0], costs[1], costs[2])
			for i, c := range costs {
				series[i].Values = append(series[i].Values, c.cpu.median())
			}
			return b.profile(networks[2], load.Offer{Via: via, Rate: rate, Duration: profiled}, string(via))
		})
		if err != nil {
			return err
		}
	}
	if b.chart == "" {
		return nil
	}
	svg, err := chart.Bars("AMF CPU per handover, µs (less is better)", []string{"N2 handover", "Xn handover"}, series...).SVG()
	if err != nil {
		return err
	}
	return os.WriteFile(b.chart, []byte(svg), 0o644)
}

func (b *bench) judgeHandover(via string, stock, off, on cost) {
	what := fmt.Sprintf("AMF CPU per %s handover, all defences on", via)
	b.atMost(what+", × off", on.cpu.over(off.cpu).median(), 1.03)
	b.note("%.0f µs against %.0f µs; middle half of the rounds %s", on.cpu.median(), off.cpu.median(), on.cpu.over(off.cpu).spread())
	b.atMost(what+", × stock", on.cpu.over(stock.cpu).median(), 1)
	b.note("%.0f µs against %.0f µs; middle half of the rounds %s", on.cpu.median(), stock.cpu.median(), on.cpu.over(stock.cpu).spread())
	b.atMost(fmt.Sprintf("Time in the hooks per %s handover, %% of the AMF's CPU", via), 100*on.hooks.over(on.cpu).median(), 1)
	b.note("%.1f µs; with the defences off, %.1f µs", on.hooks.median(), off.hooks.median())
	b.note("failed handovers: %d stock, %d off, %d on", stock.failed, off.failed, on.failed)
}
