package load

import (
	"fmt"
	"time"
)

// Limits are what a run must stay within. One that is nil is not judged.
type Limits struct {
	P99, InCoreP99  *time.Duration
	Failed, Expired *int64
	// CPURatio is for a comparison: the AMF's CPU per handover, on against off.
	CPURatio *float64
}

// brokenBy says in words which limits a run exceeds.
func (l Limits) brokenBy(r *Result) (lines []string) {
	h := &r.Handovers
	slow := func(what string, d Distribution, limit *time.Duration) {
		switch {
		case limit == nil:
		case d.Histogram.count() == 0:
			lines = append(lines, "no handover completed, so there is no "+what)
		case d.P99Ms > milliseconds(*limit):
			lines = append(lines, fmt.Sprintf("%s is %.4g ms, and the limit is %v", what, d.P99Ms, *limit))
		}
	}
	many := func(what string, count int64, limit *int64) {
		if limit != nil && count > *limit {
			lines = append(lines, fmt.Sprintf("%d %s, and the limit is %d", count, what, *limit))
		}
	}
	slow("handover p99", h.Distribution, l.P99)
	slow("p99 in the core", h.InCore, l.InCoreP99)
	many("handovers failed", int64(h.Failed), l.Failed)
	many("keys expired", r.Keys.Expired, l.Expired)
	return lines
}

// Judge fills in Exceeded. The baselines of a comparison are not judged, and a
// search has used the limits already.
func (s *Study) Judge(l Limits) {
	if s.Highest != nil {
		return
	}
	for i, r := range s.Runs {
		if s.Ratios != nil && r.Defences != On {
			continue
		}
		r.Exceeded = l.brokenBy(r)
		for _, line := range r.Exceeded {
			if len(s.Runs) > 1 {
				line = fmt.Sprintf("in run %d, %s", i+1, line)
			}
			s.Exceeded = append(s.Exceeded, line)
		}
	}
	if l.CPURatio != nil && s.Ratios == nil {
		s.Exceeded = append(s.Exceeded, "no round had handovers on every AMF, so there is no ratio")
	}
	for _, r := range s.Ratios {
		if l.CPURatio != nil && r.Figure == CPU && r.Of == On && r.Against == Off && r.Median > *l.CPURatio {
			s.Exceeded = append(s.Exceeded, fmt.Sprintf("CPU per %s handover is %.3f × that with the defences off, and the limit is %v", r.Via.Name(), r.Median, *l.CPURatio))
		}
	}
}
