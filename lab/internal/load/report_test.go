package load

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/testtool/browser"
	"github.com/free5gc/amf/cellproof/lab/internal/page"
)

// flawless is a run in which every handover took 10 ms.
func flawless(change func(*Result)) *Result {
	var times tally
	times.record(10 * time.Millisecond)
	r := example()
	r.Storm, r.Via = nil, N2
	r.Handovers = Handovers{Offered: 8, Completed: 8, Distribution: times.distribution(), InCore: times.distribution()}
	if change != nil {
		change(r)
	}
	return r
}

func TestTheVerdictIsGoodOnlyWithinLimitsAndBeyondDoubt(t *testing.T) {
	loose, tight := Circumstances{Limits: Limits{P99: new(time.Second)}}, Circumstances{Limits: Limits{InCoreP99: new(time.Millisecond)}}
	one := func(change func(*Result)) Study { return Study{Runs: []*Result{flawless(change)}} }
	for _, c := range []struct {
		study          Study
		how            Circumstances
		tone           page.Tone
		headline, line string
	}{
		{one(nil), Circumstances{}, page.Neutral, "All 8 handovers completed", "in the core"},
		{one(nil), loose, page.Good, "Within the limits. All 8", "handover p99 at most 1s"},
		{one(nil), tight, page.Failed, "The limits were exceeded", "and the limit is 1ms"},
		{Study{Runs: []*Result{example()}}, Circumstances{}, page.Doubtful, "1 of 9 handovers failed", "did not recover"},
		{one(func(r *Result) { r.Keys.Expired = 3 }), loose, page.Doubtful, "Within the limits", "expired (3)"},
		{one(func(r *Result) { r.Generator.Bottleneck = true }), loose, page.Doubtful, "Within the limits", "bottleneck"},
		{Study{Runs: one(nil).Runs, Interrupted: true}, Circumstances{Limits: loose.Limits, Err: errors.New("canceled")}, page.Doubtful, "Stopped early", "All 8"},
		{one(nil), Circumstances{Err: errors.New("the AMF died")}, page.Failed, "The measurement failed", "The AMF died"},
		{Study{Runs: []*Result{flawless(nil), example()}, Highest: &Highest{"rate", 400, 430, "it was slow"}}, loose, page.Good, "The limits hold up to 400 handovers a second", "At 430, it was slow"},
		{Study{Runs: one(nil).Runs, Ratios: []Ratio{{Via: Xn, Figure: CPU, Of: On, Against: Off, Median: 1.02}, {Via: Xn, Figure: CPU, Of: On, Against: Stock, Median: 0.7}}},
			Circumstances{}, page.Neutral, "by 1.02 over Xn", "stock AMF the factor is 0.70"},
	} {
		c.study.Judge(c.how.Limits)
		v, lines := c.study.verdict(c.how), ""
		for _, line := range v.Lines {
			lines += line.Text
		}
		if v.Tone != c.tone || !strings.Contains(v.Headline, c.headline) || !strings.Contains(lines, c.line) {
			t.Errorf("%+v\nwant %v, %q and %q", v, c.tone, c.headline, c.line)
		}
	}
}

// stoppedSweep lacks the last run of its second lifetime.
func stoppedSweep() *Study {
	return &Study{Interrupted: true, Runs: []*Result{
		flawless(nil), flawless(func(r *Result) { r.Cells = 300 }), flawless(func(r *Result) { r.KeyLifetimeSeconds = 60 }),
	}}
}

func report(t *testing.T, s *Study) string {
	var b strings.Builder
	if err := WriteReport(&b, s, Circumstances{Origin: page.Origin{Version: "v1.2.3", Args: []string{"cellproof", "load", "--sweep"}}}); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestTheReportIsSelfContainedAndInert(t *testing.T) {
	failed := report(t, &Study{Runs: []*Result{example()}})
	if !strings.Contains(failed, "&lt;script&gt;") {
		t.Errorf("the cause of failure is missing:\n%s", failed)
	}
	for charts, text := range map[int]string{4: failed, 3 + 3*5: report(t, stoppedSweep())} {
		if got := strings.Count(text, "<svg"); got != charts {
			t.Errorf("%d charts in place of %d", got, charts)
		}
		for _, unwanted := range []string{"<script", "src=", "href=", "url(", "NaN", "ZgotmplZ"} {
			if strings.Contains(text, unwanted) {
				t.Errorf("the page has %q", unwanted)
			}
		}
	}
}

func TestTheReportFitsAPhoneAndPrintsEveryRun(t *testing.T) {
	path := filepath.Join(t.TempDir(), "load.html")
	if err := os.WriteFile(path, []byte(report(t, stoppedSweep())), 0o600); err != nil {
		t.Fatal(err)
	}
	b := browser.Start(t)
	b.Open(path, 400)
	if top := b.Eval(`document.querySelector("header").innerText`); !strings.Contains(top, "Stopped early") || !strings.Contains(top, "v1.2.3") || !strings.Contains(top, "cellproof load --sweep") {
		t.Errorf("the page begins %q", top)
	}
	const shown = `[...document.querySelectorAll(".rows")].filter(e => e.checkVisibility()).length`
	b.Press("Tab", "Tab", "Enter") // past the table, which scrolls
	if got, overflow := b.Eval(shown), b.Overflow(); got != "1" || overflow != "" {
		t.Errorf("%s runs are open; %s", got, overflow)
	}
	b.Call("Emulation.setEmulatedMedia", map[string]any{"media": "print"}, nil)
	if got := b.Eval(shown); got != "3" {
		t.Errorf("%s runs are printed", got)
	}
}
