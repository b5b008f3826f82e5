package load

import (
	"fmt"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/page"
)

// verdict is good only where limits were set and kept, and nothing casts doubt on the figures.
func (s *Study) verdict(how Circumstances) page.Verdict {
	answer, details := s.answer()
	v := page.Verdict{Headline: answer}
	say := func(tone page.Tone, lines ...string) {
		for _, line := range lines {
			v.Tone, v.Lines = max(v.Tone, tone), append(v.Lines, page.Line{Text: line})
		}
	}
	overrule := func(tone page.Tone, headline string, why ...string) {
		v.Headline = headline
		for _, line := range why {
			say(tone, strings.ToUpper(line[:1])+line[1:]+".")
		}
		say(tone, answer+".")
	}
	limits := how.Limits.describe()
	switch {
	case how.Err != nil && !s.Interrupted:
		overrule(page.Failed, "The measurement failed", append([]string{how.Err.Error()}, s.Exceeded...)...)
	case len(s.Exceeded) > 0:
		overrule(page.Failed, "The limits were exceeded", s.Exceeded...)
	case s.Interrupted:
		overrule(page.Doubtful, "Stopped early, so the figures are partial")
	case limits != "":
		v.Tone = page.Good
		if s.Highest == nil {
			v.Headline = "Within the limits. " + answer
		}
	}
	say(page.Neutral, details...)
	if limits != "" {
		say(page.Neutral, "The limits: "+limits+".")
	}
	if s.Highest == nil { // a search goes on until there is trouble
		say(page.Doubtful, s.troubles()...)
	}
	say(page.Doubtful, warnings(s.Runs)...)
	return v
}

// answer returns what the study was made to find out.
func (s *Study) answer() (headline string, details []string) {
	if s.Highest != nil {
		headline, rest, _ := strings.Cut(s.Highest.String(), ". ")
		if rest != "" && s.Highest.Within > 0 {
			details = []string{rest}
		}
		return strings.TrimSuffix(headline, "."), details
	}
	if against := s.cpuRatios(Off); against != "" {
		if stock := s.cpuRatios(Stock); stock != "" {
			details = []string{"That is against Cellproof with the defences off. Against the stock AMF the factor is " + stock + "."}
		}
		return "The defences multiply the AMF’s CPU per handover by " + against, details
	}
	var offered, completed int
	worst := s.Runs[0]
	for _, r := range s.Runs {
		offered, completed = offered+r.Handovers.Offered, completed+r.Handovers.Completed
		if r.Handovers.P99Ms > worst.Handovers.P99Ms {
			worst = r
		}
	}
	if h := &worst.Handovers; h.Completed > 0 {
		details = []string{fmt.Sprintf("99 %% took at most %.2f ms end to end, and %.2f ms in the core.", h.P99Ms, h.InCore.P99Ms)}
		if len(s.Runs) > 1 {
			details[0] = fmt.Sprintf("In the slowest run (%s), %s", s.distinguish(worst), details[0])
		}
	}
	switch {
	case offered == 0:
		return "No handover was offered", details
	case completed == offered:
		return fmt.Sprintf("All %d handovers completed", offered), details
	}
	return fmt.Sprintf("%d of %d handovers failed", offered-completed, offered), details
}

func (s *Study) cpuRatios(against Defences) string {
	var each []string
	for _, via := range []Via{N2, Xn} {
		if r, found := s.Ratio(via, CPU, On, against); found {
			each = append(each, fmt.Sprintf("%.2f over %s", r.Median, via.Name()))
		}
	}
	return strings.Join(each, " and ")
}

// troubles are worth a warning whether or not a limit forbids them.
func (s *Study) troubles() (lines []string) {
	for i, r := range s.Runs {
		var found []string
		if r.Handovers.Failed > 0 {
			found = append(found, fmt.Sprintf("failed handovers (%d)", r.Handovers.Failed))
		}
		if r.Keys.Expired > 0 {
			found = append(found, fmt.Sprintf("cell keys that expired (%d)", r.Keys.Expired))
		}
		if r.Storm != nil && !r.Storm.Recovered {
			found = append(found, "a network that did not recover from the restart of its gNBs")
		}
		run := "The run"
		if len(s.Runs) > 1 {
			run = fmt.Sprint("Run ", i+1)
		}
		if found != nil {
			lines = append(lines, fmt.Sprintf("%s had %s.", run, strings.Join(found, ", and ")))
		}
	}
	return lines
}

func (l Limits) describe() string {
	var each []string
	for _, limit := range []string{
		atMost("handover p99", l.P99), atMost("p99 in the core", l.InCoreP99), atMost("failed handovers", l.Failed),
		atMost("expired keys", l.Expired), atMost("CPU ratio", l.CPURatio),
	} {
		if limit != "" {
			each = append(each, limit)
		}
	}
	return strings.Join(each, ", ")
}

func atMost[T any](what string, limit *T) string {
	if limit == nil {
		return ""
	}
	return fmt.Sprintf("%s at most %v", what, *limit)
}
