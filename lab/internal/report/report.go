// Package report writes runs of scenarios as one page. The verdict and the counts
// are plain HTML. The page's script draws the map, the timeline and the sequence,
// for the UE and the step that the reader chooses, from the traces in the page.
package report

import (
	"embed"
	"fmt"
	"io"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/dissect"
	"github.com/free5gc/amf/cellproof/lab/internal/page"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

//go:embed web
var web embed.FS

func join(names ...string) string {
	var text strings.Builder
	for _, name := range names {
		content, err := web.ReadFile("web/" + name)
		if err != nil {
			panic(err) // they are in the binary
		}
		text.Write(content)
	}
	return text.String()
}

var layout = page.NewLayout(join("report.html.tmpl"), join("report.css"), join("dom.js", "steps.js", "map.js", "timeline.js", "sequence.js", "main.js"))

// Scenario is one run, or a run without the defences and then one with them. Each
// needs its trace.
type Scenario struct {
	Runs []*scenario.Result
	// Row, if there are several scenarios, is this one's in the table of them all:
	// the attack, the outcome of each run, and the cost.
	Row []string
}

type scenarioView struct {
	Name, Summary string
	Runs          []runView
	Row           []string
	Link          page.Line
}

type runView struct {
	Label   string
	Verdict page.Verdict
	Figures [][2]string
}

// Write needs at least one scenario.
func Write(w io.Writer, origin page.Origin, scenarios ...Scenario) error {
	var views []scenarioView
	for i, s := range scenarios {
		view := scenarioView{Name: s.Runs[0].Scenario, Summary: s.Runs[0].Summary, Row: s.Row, Link: opening(scenarios[i:i+1], i).link("")}
		for k, run := range s.Runs {
			view.Runs = append(view.Runs, runView{s.label(k), judge(run, i), figures(run)})
		}
		views = append(views, view)
	}
	head := page.Head{Title: views[0].Name, Summary: views[0].Summary, Verdict: judgeAll(scenarios), Origin: origin}
	if len(scenarios) > 1 {
		head.Title, head.Summary = "demo", ""
	}
	return layout.Write(w, head, map[string]any{"Scenarios": views, "Several": len(views) > 1, "Data": pack(scenarios)})
}

func (s Scenario) label(run int) string {
	if len(s.Runs) == 1 {
		return ""
	}
	return [...]string{"Without the defences", "With the defences"}[run]
}

// figures leaves "as expected" to the verdict, which knows when that is bad news.
func figures(r *scenario.Result) [][2]string {
	rows := r.Rows()
	for i, row := range rows {
		switch row[0] {
		case "Result":
			rows[i] = [2]string{"Run", fmt.Sprintf("%s and %s, for %.1f s", count(r.UEs, "UE"), count(len(r.Trace.Cells), "gNB"), r.Seconds)}
		case "Defences":
			rows[i][1] = defences(r)
		}
	}
	return rows
}

const noDefences = "none"

func defences(r *scenario.Result) string {
	var names []string
	if set := r.Settings.Chosen(); set != 0 {
		names = append(names, dissect.Defences(set))
	}
	if r.Settings.AKA.Bound {
		names = append(names, "bound authentication")
	}
	text := strings.Join(names, ", ")
	switch p := r.Settings.Policy(); {
	case text == "":
		return noDefences
	case p.SIB1 == policy.Prefer || p.Tokens == policy.Prefer || p.Nonces == policy.Prefer:
		return text + "; not all are required"
	}
	return text
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
