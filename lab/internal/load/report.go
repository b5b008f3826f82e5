package load

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/free5gc/amf/cellproof/lab/internal/chart"
)

//go:embed report.html.tmpl
var reportText string

var reportTemplate = template.Must(template.New("").Parse(reportText))

type section struct {
	Title string
	// Table has headings along its top, and Summary down its side.
	Table, Summary rows
	Charts         []chart.Chart
	Folded         bool
}

// WriteReport writes one page that needs no other file and no script.
func WriteReport(w io.Writer, study *Study) error {
	var sections []section
	results := study.Runs
	sweep := len(results) > 1
	if sweep {
		s := section{Title: "The runs", Table: study.table()}
		if study.Ratios == nil && study.Highest == nil {
			s.Charts = []chart.Chart{
				compare(results, "AMF CPU, % of a core", func(r *Result) float64 { return 100 * r.AMF.CPUSeconds / r.Seconds }),
				compare(results, "Handover latency, p99 in ms", func(r *Result) float64 { return r.Handovers.P99Ms }),
			}
		}
		sections = append(sections, s)
	}
	if study.Ratios != nil {
		sections = append(sections, section{Title: "Ratios", Table: study.ratios()})
	}
	for i, r := range results {
		s := section{Title: "Steady load", Summary: r.summary(), Charts: overTime(r.Timeline, r.AMF != nil), Folded: sweep}
		if sweep {
			s.Title = fmt.Sprintf("Run %d: %d cells, keys for %s", i+1, r.Cells, span(r.KeyLifetimeSeconds))
		}
		sections = append(sections, s)
		if r.Storm != nil {
			sections = append(sections, section{
				Title: "Every gNB restarts at once", Summary: r.Storm.summary(), Charts: overTime(r.Storm.Timeline, r.AMF != nil),
			})
		}
	}
	return reportTemplate.Execute(w, map[string]any{"Run": results[0], "Warnings": warnings(results), "Sections": sections})
}

// compare has a group of bars for each cell count, and a bar for each lifetime.
func compare(results []*Result, title string, value func(*Result) float64) chart.Chart {
	var groups []string
	var series []chart.Series
	for _, r := range results {
		if group := fmt.Sprintf("%d cells", r.Cells); !slices.Contains(groups, group) {
			groups = append(groups, group)
		}
		if name := span(r.KeyLifetimeSeconds) + " keys"; len(series) == 0 || series[len(series)-1].Name != name {
			series = append(series, chart.Series{Name: name})
		}
		last := &series[len(series)-1]
		last.Values = append(last.Values, value(r))
	}
	return chart.Bars(title, groups, series...)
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
