package load

import (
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
		r.add("  end to end", "%s", h.describe())
		r.add("  in the core", "%s", h.InCore.describe())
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
	if k.InCore.Histogram.count() > 0 {
		out.add("  requests", "%s in the core", k.InCore.describe())
	}
	if k.Checked < k.Issued {
		out.add("  checked", "%d: every key of a cell that carries UEs, and 1 in %d of the others", k.Checked, checkedOneIn)
	}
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

// table has a row of headings, and a row for each run.
func (s *Study) table() rows {
	out := rows{{
		"Run", "Lifetime", "Cells", "Keys/s", "Expired", "Handovers/s", "Failed", "p50 ms", "p99 ms", "Core p50", "Core p99", "AMF CPU %", "AMF MiB",
	}}
	if s.Ratios != nil {
		out = rows{{"Via", "Defences", "Handovers", "Failed", "CPU µs each", "p50 ms", "p99 ms", "Core p50", "Core p99", "AMF MiB"}}
	}
	for i, r := range s.Runs {
		h, lifetime, cpu, memory := &r.Handovers, "-", "-", "-"
		if r.KeyLifetimeSeconds > 0 {
			lifetime = span(r.KeyLifetimeSeconds)
		}
		if r.AMF != nil {
			cpu, memory = fmt.Sprintf("%.1f", 100*r.AMF.CPUSeconds/r.Seconds), fmt.Sprintf("%.0f", float64(r.AMF.RSSBytes)/mebibyte)
		}
		latencies := fmt.Sprintf("%.2f %.2f %.2f %.2f", h.P50Ms, h.P99Ms, h.InCore.P50Ms, h.InCore.P99Ms)
		row := fmt.Sprintf("%d %s %d %.1f %d %.1f %d %s %s %s",
			i+1, lifetime, r.Cells, float64(r.Keys.Renewed)/r.Seconds, r.Keys.Expired, h.PerSecond, h.Failed, latencies, cpu, memory)
		if s.Ratios != nil {
			row = fmt.Sprintf("%s %s %d %d %.0f %s %s", r.Via.Name(), r.Defences, h.Completed, h.Failed, r.CPUPerHandover()*1e6, latencies, memory)
		}
		out = append(out, strings.Fields(row))
	}
	return out
}

// ratios has a row of headings, and a row for each figure of a comparison.
func (s *Study) ratios() rows {
	out := rows{{"Median ratio (middle half of the rounds)"}}
	for _, pair := range pairs {
		out[0] = append(out[0], fmt.Sprintf("%s against %s", Sides[pair[0]], Sides[pair[1]]))
	}
	for _, via := range []Via{N2, Xn} {
		for _, figure := range figures {
			row := []string{via.Name() + ": " + figure.words}
			for _, pair := range pairs {
				cell := "-"
				if r, found := s.Ratio(via, figure.name, Sides[pair[0]], Sides[pair[1]]); found {
					cell = fmt.Sprintf("%.2f (%.2f to %.2f)", r.Median, r.Low, r.High)
				}
				row = append(row, cell)
			}
			if slices.ContainsFunc(s.Runs, func(r *Result) bool { return r.Via == via }) {
				out = append(out, row)
			}
		}
	}
	return out
}

// String gives the answer of a search.
func (h *Highest) String() string {
	unit := h.unit()
	switch {
	case h.Within == 0 && h.Beyond == 0:
		return "The search has no answer yet."
	case h.Within == 0:
		return fmt.Sprintf("No run kept the limits. At %d %s, %s.", h.Beyond, unit, h.Cause)
	case h.Beyond == 0:
		return fmt.Sprintf("The limits hold at %d %s, which is the most that was tried.", h.Within, unit)
	}
	return fmt.Sprintf("The limits hold up to %d %s. At %d, %s.", h.Within, unit, h.Beyond, h.Cause)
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
	warn("Only part of the time was measured in %s, as it was stopped.", func(r *Result) bool { return r.Interrupted })
	warn("The generator was a bottleneck in %s, so the latencies are not the AMF's alone. Lower --rate, or give it more cores.",
		func(r *Result) bool { return r.Generator.Bottleneck })
	warn("In %s, some handovers found every UE busy and never reached the AMF. Raise --ues, or lower --rate.",
		func(r *Result) bool { return r.Handovers.Failures[causeNoUE] > 0 })
	return lines
}

// WriteTable describes one run, or sets several side by side. There must be one.
func WriteTable(w io.Writer, s *Study) error {
	last := s.Runs[len(s.Runs)-1]
	tables := []rows{last.summary()}
	if len(s.Runs) > 1 {
		tables = []rows{s.table()}
	}
	if s.Ratios != nil {
		tables = append(tables, s.ratios())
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
	for _, line := range warnings(s.Runs) {
		b.WriteString(line + "\n")
	}
	if s.Highest != nil {
		b.WriteString(s.Highest.String() + "\n")
	}
	return cliutil.WriteTable(w, strings.TrimSpace(b.String())+"\n")
}
