package report

import (
	"cmp"
	"fmt"
	"html/template"
	"net/url"
	"slices"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/page"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
)

// place is what the page can open at. Subject is a UE's name, or a gNB's.
type place struct {
	Scenario int    `json:"scenario"`
	Step     int    `json:"step"`
	Subject  string `json:"subject"`
	// interest is higher for a place that a reader would sooner see.
	interest int
}

const (
	anyStep = iota
	aMove
	anAttack
	aBreach
	aFailure
)

func (p place) link(text string) page.Line {
	query := url.Values{"scenario": {fmt.Sprint(p.Scenario)}, "step": {fmt.Sprint(p.Step)}, "subject": {p.Subject}}
	return page.Line{Text: text, LinkText: fmt.Sprintf("Open step %d", p.Step), Fragment: template.URL(query.Encode())}
}

// placeOf chooses the first UE that an attack beat, or else the first.
func placeOf(t *trace.Trace, step *trace.Step, scenario int) place {
	p := place{Scenario: scenario, Step: step.Number, Subject: t.UEs[0].Name}
	switch beaten := slices.IndexFunc(t.UEs, func(u *trace.Timeline) bool { return step.Beaten[u.Name] }); {
	case beaten >= 0:
		p.Subject, p.interest = t.UEs[beaten].Name, aBreach
	case step.Attack != "":
		p.interest = anAttack
	case strings.Contains(step.Title, "handover"):
		p.interest = aMove
	}
	return p
}

func stepOf(t *trace.Trace, f trace.Failure) *trace.Step {
	return t.Steps[slices.IndexFunc(t.Steps, func(s *trace.Step) bool { return s.Number == f.Step })]
}

func placeOfFailure(t *trace.Trace, f trace.Failure, scenario int) place {
	return place{scenario, f.Step, cmp.Or(f.Subject, placeOf(t, stepOf(t, f), scenario).Subject), aFailure}
}

// opening returns the first place of the most interest. The scenarios are numbered from first.
func opening(scenarios []Scenario, first int) place {
	var places []place
	for i, s := range scenarios {
		for _, run := range s.Runs {
			for _, f := range run.Trace.Failures {
				places = append(places, placeOfFailure(run.Trace, f, first+i))
			}
			for _, step := range run.Trace.Steps[1:] {
				places = append(places, placeOf(run.Trace, step, first+i))
			}
		}
	}
	return slices.MaxFunc(places, func(a, b place) int { return a.interest - b.interest })
}

func attacks(succeeded, tried int) string {
	switch {
	case tried == 1 && succeeded == 1:
		return "the attack succeeded"
	case tried == 1:
		return "the attack failed"
	case succeeded == 0:
		return fmt.Sprintf("none of %d attacks succeeded", tried)
	}
	return fmt.Sprintf("%d of %d attacks succeeded", succeeded, tried)
}

func capital(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

// judge never lets an expected success of the attacker's pass for good news.
func judge(r *scenario.Result, index int) page.Verdict {
	a, at := r.Attack, opening([]Scenario{{Runs: []*scenario.Result{r}}}, index)
	outcome, undefended := attacks(a.Succeeded, a.Attempts), defences(r) == noDefences
	verdict := func(tone page.Tone, headline string, lines ...page.Line) page.Verdict {
		return page.Verdict{Tone: tone, Headline: headline, Lines: lines}
	}
	switch {
	case !r.OK:
		step := stepOf(r.Trace, r.Trace.Failures[0])
		v := verdict(page.Failed, fmt.Sprintf("Failed at step %d: %s", step.Number, step.Title))
		for _, f := range r.Trace.Failures {
			v.Lines = append(v.Lines, placeOfFailure(r.Trace, f, index).link(f.Text))
		}
		if a.Succeeded > 0 {
			v.Lines = append(v.Lines, page.Line{Text: capital(outcome) + "."})
		}
		return v
	case a.Succeeded > 0 && undefended:
		return verdict(page.Breached, "Not defended: "+outcome, at.link("The defences were off, and this is what the scenario expects without them."))
	case a.Succeeded > 0:
		return verdict(page.Breached, "Not defended: "+outcome, at.link("The scenario expects this: the defences that ran do not stop such an attack."))
	case a.Attempts > 0 && undefended:
		return verdict(page.Neutral, capital(outcome), at.link("The defences were off, and such an attack fails without them too."))
	case a.Recovered > 0:
		return verdict(page.Good, "Defended: "+outcome, at.link(fmt.Sprintf("In %s a rogue drew a UE off, and the UE came back with its session.", count(a.Recovered, "case"))))
	case a.Attempts > 0:
		return verdict(page.Good, "Defended: "+outcome, at.link("Every expectation of the scenario held."))
	}
	return verdict(page.Neutral, "Ran as expected", page.Line{Text: "Every expectation of the scenario held. No attack was tried."})
}

// judgeAll takes its tone from the runs with the defences, unless any run failed.
func judgeAll(scenarios []Scenario) page.Verdict {
	if len(scenarios) == 1 && len(scenarios[0].Runs) == 1 {
		return judge(scenarios[0].Runs[0], 0)
	}
	var without, with struct{ succeeded, tried int }
	var all page.Verdict
	for i, s := range scenarios {
		for k, run := range s.Runs {
			v := judge(run, i)
			if v.Tone == page.Failed {
				v.Lines = append(v.Lines, page.Line{Text: fmt.Sprintf("This was %s, %s.", run.Scenario, strings.ToLower(s.label(k)))})
				return v
			}
			sum := &without
			if k > 0 {
				sum, all.Tone = &with, max(all.Tone, v.Tone)
			}
			sum.succeeded, sum.tried = sum.succeeded+run.Attack.Succeeded, sum.tried+run.Attack.Attempts
		}
	}
	if with.tried == 0 {
		all.Headline, all.Lines = "Ran as expected, without the defences and with them", []page.Line{{Text: "No attack was tried."}}
		return all
	}
	all.Headline = "With the defences, " + attacks(with.succeeded, with.tried)
	all.Lines = []page.Line{opening(scenarios, 0).link("Without them, " + attacks(without.succeeded, without.tried) + ".")}
	return all
}
