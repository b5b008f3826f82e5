package load

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
)

const mebibyte = 1 << 20

// span writes 1h0m0s as 1h.
func span(seconds float64) string {
	text := time.Duration(seconds * float64(time.Second)).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

func (l Latency) describe() string {
	return fmt.Sprintf("p50 %.2f, p90 %.2f, p99 %.2f, max %.2f ms", l.P50Ms, l.P90Ms, l.P99Ms, l.MaxMs)
}

// rows is a list of headings and their text.
type rows [][]string

func (r *rows) add(heading, format string, args ...any) {
	*r = append(*r, []string{heading, fmt.Sprintf(format, args...)})
}

func (r *rows) addHandovers(heading string, h *Handovers) {
	r.add(heading, "%d of %d completed (%d N2, %d Xn), %.1f a second", h.Completed, h.Offered, h.N2, h.Xn, h.PerSecond)
	if h.Completed > 0 {
		r.add("  latency", "%s", h.describe())
	}
	for _, cause := range slices.Sorted(maps.Keys(h.Failures)) {
		r.add("  failed", "%d: %s", h.Failures[cause], cause)
	}
}

// summary describes one run.
func (r *Result) summary() (out rows) {
	out.add("Network", "defences %s, %d UEs, %d gNBs, %d cells", r.Defences, r.UEs, r.GNBs, r.Cells)
	out.add("Registrations", "%d completed, %d failed, %.0f a second; %s",
		r.Registrations.Completed, r.Registrations.Failed, r.Registrations.PerSecond, r.Registrations.describe())
	out.add("Offered", "%v handovers a second; %.1f s measured", r.Rate, r.Seconds)
	out.addHandovers("Handovers", &r.Handovers)
	k, lifetime := r.Keys, ""
	if r.KeyLifetimeSeconds > 0 && k.Issued > 0 {
		lifetime = ", each for " + span(r.KeyLifetimeSeconds)
	}
	out.add("Cell keys", "%d issued%s; %d renewed under load, %d expired; %d requests refused", k.Issued, lifetime, k.Renewed, k.Expired, k.Refused)
	if r.AMF == nil {
		out.add("AMF", "CPU and memory are unknown without --amf-pid")
	} else {
		out.add("AMF", "%.2f s of CPU (%.1f %% of a core), %.0f MiB resident", r.AMF.CPUSeconds, 100*r.AMF.CPUSeconds/r.Seconds, float64(r.AMF.RSSBytes)/mebibyte)
	}
	if each := r.CPUPerHandover(); !math.IsNaN(each) {
		out.add("  per handover", "%.0f µs of CPU, keys included; %.1f µs in the hooks", each*1e6, r.AMF.HookSeconds*1e6/float64(r.Handovers.Completed))
	}
	out.add("Generator", "%.2f s of CPU; 99 %% of handovers started within %.2f ms of their time", r.Generator.CPUSeconds, r.Generator.LagP99Ms)
	return out
}

func (s *Storm) summary() (out rows) {
	if s.Recovered {
		out.add("Storm", "every gNB was set up after %.2f s, every cell keyed after %.2f s, every UE served after %.2f s", s.SetUpSeconds, s.KeyedSeconds, s.ServedSeconds)
	} else {
		out.add("Storm", "the network was NOT whole again after %.0f s", s.Seconds)
	}
	out.add("  cell keys", "%d issued; %d requests refused", s.KeysIssued, s.KeysRefused)
	out.addHandovers("  handovers", &s.Handovers)
	return out
}

// comparison has a row of headings, and a row for each run of a sweep.
func comparison(results []*Result) rows {
	out := rows{{"Run", "Lifetime", "Cells", "Keys/s", "Expired", "Handovers/s", "Failed", "p50 ms", "p99 ms", "AMF CPU %", "AMF MiB"}}
	for i, r := range results {
		h := &r.Handovers
		out = append(out, strings.Fields(fmt.Sprintf("%d %s %d %.1f %d %.1f %d %.2f %.2f %.1f %.0f",
			i+1, span(r.KeyLifetimeSeconds), r.Cells, float64(r.Keys.Renewed)/r.Seconds, r.Keys.Expired,
			h.PerSecond, h.Failed, h.P50Ms, h.P99Ms, 100*r.AMF.CPUSeconds/r.Seconds, float64(r.AMF.RSSBytes)/mebibyte)))
	}
	return out
}

// warnings says where the figures do not describe the AMF alone.
func warnings(results []*Result) (lines []string) {
	warn := func(format string, applies func(*Result) bool) {
		var runs []string
		for i, r := range results {
			if applies(r) {
				runs = append(runs, fmt.Sprintf("run %d", i+1))
			}
		}
		if runs != nil && len(results) == 1 {
			runs = []string{"this run"}
		}
		if runs != nil {
			lines = append(lines, fmt.Sprintf(format, strings.Join(runs, ", ")))
		}
	}
	warn("The generator was a bottleneck in %s, so the latencies are not the AMF's alone. Lower --rate, or give it more cores.",
		func(r *Result) bool { return r.Generator.Bottleneck })
	warn("In %s, some handovers found every UE busy and never reached the AMF. Raise --ues, or lower --rate.",
		func(r *Result) bool { return r.Handovers.Failures[causeNoUE] > 0 })
	return lines
}

// WriteTable describes one run, or compares those of a sweep.
func WriteTable(w io.Writer, results []*Result) error {
	last := results[len(results)-1]
	tables := []rows{last.summary()}
	if len(results) > 1 {
		tables = []rows{comparison(results)}
	}
	if last.Storm != nil {
		tables = append(tables, last.Storm.summary())
	}
	var b strings.Builder
	for _, table := range tables {
		for _, row := range table {
			b.WriteString(strings.Join(row, "\t") + "\n")
		}
		b.WriteString("\n")
	}
	for _, line := range warnings(results) {
		b.WriteString(line + "\n")
	}
	return cliutil.WriteTable(w, strings.TrimSpace(b.String())+"\n")
}

var csvHeader = []string{
	"phase", "defences", "ues", "gnbs", "cells", "keyLifetimeSeconds", "via", "rate", "seconds",
	"offered", "completed", "failed", "p50Ms", "p90Ms", "p99Ms", "maxMs",
	"keysIssued", "keysExpired", "generatorBottleneck", "amfCpuSeconds", "amfRssBytes",
}

// WriteCSV writes a row for each run, and one for a storm. What is unknown is empty.
func WriteCSV(w io.Writer, results []*Result) error {
	records := [][]string{csvHeader}
	for _, r := range results {
		var lifetime any = ""
		if r.KeyLifetimeSeconds > 0 {
			lifetime = int(r.KeyLifetimeSeconds)
		}
		add := func(phase string, seconds float64, h *Handovers, amf *AMF, issued, expired, bottleneck any) {
			values := []any{
				phase, r.Defences, r.UEs, r.GNBs, r.Cells, lifetime, r.Via, r.Rate, seconds,
				h.Offered, h.Completed, h.Failed, h.P50Ms, h.P90Ms, h.P99Ms, h.MaxMs, issued, expired, bottleneck,
			}
			if amf != nil {
				values = append(values, amf.CPUSeconds, amf.RSSBytes)
			}
			record := make([]string, len(csvHeader))
			for i, value := range values {
				record[i] = fmt.Sprint(value)
			}
			records = append(records, record)
		}
		add("steady", r.Seconds, &r.Handovers, r.AMF, r.Keys.Renewed, r.Keys.Expired, r.Generator.Bottleneck)
		if s := r.Storm; s != nil {
			add("storm", s.Seconds, &s.Handovers, s.AMF, s.KeysIssued, "", "")
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}
