package load

import (
	"fmt"
	"math"
	"slices"

	"github.com/free5gc/amf/cellproof/lab/internal/chart"
)

// charts sets the runs of a study side by side.
func (s *Study) charts() []chart.Chart {
	runs, cpuTitle, cpu := s.Runs, "AMF CPU, % of a core", func(r *Result) float64 {
		if r.AMF == nil || r.Seconds == 0 {
			return math.NaN()
		}
		return 100 * r.AMF.CPUSeconds / r.Seconds
	}
	place := func(r *Result) (group, series string) {
		return fmt.Sprintf("%d cells", r.Cells), span(r.KeyLifetimeSeconds) + " keys"
	}
	switch {
	case s.Ratios != nil:
		cpuTitle, cpu = "AMF CPU per handover, µs", func(r *Result) float64 { return 1e6 * r.CPUPerHandover() }
		place = func(r *Result) (string, string) { return r.Via.Name(), string(r.Defences) }
	case s.Highest != nil:
		runs = slices.SortedFunc(slices.Values(runs), func(a, b *Result) int { return s.Highest.tried(a) - s.Highest.tried(b) })
		place = func(r *Result) (string, string) { return fmt.Sprint(s.Highest.tried(r)), "" }
	}
	ifCompleted := func(value func(*Handovers) float64) func(*Result) float64 {
		return func(r *Result) float64 {
			if r.Handovers.Completed == 0 {
				return math.NaN()
			}
			return value(&r.Handovers)
		}
	}
	return slices.DeleteFunc([]chart.Chart{
		bars(cpuTitle, runs, place, cpu),
		bars("Handover p99 end to end, ms", runs, place, ifCompleted(func(h *Handovers) float64 { return h.P99Ms })),
		bars("Handover p99 in the core, ms", runs, place, ifCompleted(func(h *Handovers) float64 { return h.InCore.P99Ms })),
		bars("Key request p99 in the core, ms", runs, place, func(r *Result) float64 { return percentiles(r.Keys.InCore)[2] }),
	}, func(c chart.Chart) bool { return len(c.Bars) == 0 })
}

// bars leaves out the bar of a run that was never made, as in a sweep that is stopped.
func bars(title string, runs []*Result, place func(*Result) (group, series string), value func(*Result) float64) chart.Chart {
	var groups []string
	var all []chart.Series
	for _, r := range runs {
		group, name := place(r)
		if !slices.Contains(groups, group) {
			groups = append(groups, group)
		}
		at := slices.IndexFunc(all, func(s chart.Series) bool { return s.Name == name })
		if at < 0 {
			at, all = len(all), append(all, chart.Series{Name: name, Values: slices.Repeat([]float64{math.NaN()}, len(runs))})
		}
		all[at].Values[slices.Index(groups, group)] = value(r)
	}
	return chart.Bars(title, groups, all...)
}

// percentiles returns p50, p90 and p99, or NaNs if nothing was timed.
func percentiles(d Distribution) []float64 {
	if d.Histogram.count() == 0 {
		return []float64{math.NaN(), math.NaN(), math.NaN()}
	}
	return []float64{d.P50Ms, d.P90Ms, d.P99Ms}
}

// charts shows one run's latencies, and then its timeline.
func (r *Result) charts() []chart.Chart {
	groups := []string{"p50", "p90", "p99"}
	latencies := slices.DeleteFunc([]chart.Chart{
		chart.Bars("Handover latency by percentile, ms", groups,
			chart.Series{Name: "end to end", Values: percentiles(r.Handovers.Distribution)}, chart.Series{Name: "in the core", Values: percentiles(r.Handovers.InCore)}),
		chart.Bars("Key requests in the core by percentile, ms", groups, chart.Series{Values: percentiles(r.Keys.InCore)}),
	}, func(c chart.Chart) bool { return len(c.Bars) == 0 })
	return append(latencies, overTime(r.Timeline, r.AMF != nil)...)
}

func overTime(timeline []Sample, withAMF bool) []chart.Chart {
	if len(timeline) == 0 {
		return nil
	}
	column := func(name string, value func(Sample) float64) chart.Series {
		series := chart.Series{Name: name}
		for _, s := range timeline {
			series.Values = append(series.Values, value(s))
		}
		return series
	}
	seconds := column("", func(s Sample) float64 { return s.Seconds }).Values
	charts := []chart.Chart{
		chart.Lines("Handover latency, ms", seconds,
			column("p50", func(s Sample) float64 { return s.P50Ms }), column("p99", func(s Sample) float64 { return s.P99Ms })),
		chart.Lines("Completed each second", seconds,
			column("handovers", func(s Sample) float64 { return s.HandoversPerSecond }), column("cell keys", func(s Sample) float64 { return s.KeysPerSecond })),
	}
	if !withAMF {
		return charts
	}
	return append(charts,
		chart.Lines("AMF CPU, % of a core", seconds, column("", func(s Sample) float64 { return 100 * s.AMFCores })),
		chart.Lines("AMF resident memory, MiB", seconds, column("", func(s Sample) float64 { return float64(s.RSSBytes) / mebibyte })))
}
