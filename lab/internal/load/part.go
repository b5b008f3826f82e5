package load

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Part is one generator's share of a network, as 2/3. The zero Part is all of it.
type Part struct{ Number, Of int }

// MarshalText writes 2/3.
func (p Part) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%d/%d", p.Number, p.Of), nil }

// UnmarshalText reads 2/3.
func (p *Part) UnmarshalText(text []byte) error {
	before, after, _ := strings.Cut(string(text), "/")
	number, numberErr := strconv.Atoi(strings.TrimSpace(before))
	of, ofErr := strconv.Atoi(strings.TrimSpace(after))
	if cmp.Or(numberErr, ofErr) != nil || number < 1 || number > of || of > maxGNBs {
		return fmt.Errorf("%q is not a part such as 1/2 or 2/2", text)
	}
	*p = Part{number, of}
	return nil
}

// of returns the part's range among count.
func (p Part) of(count int) (first, end int) {
	if p.Of == 0 {
		return 0, count
	}
	return (p.Number - 1) * count / p.Of, p.Number * count / p.Of
}

// RateOf returns the part's share of a whole network's rate.
func (p Part) RateOf(rate float64) float64 { return rate / float64(max(p.Of, 1)) }

// Merge makes one result of every part of a network. The parts must have been
// measured at the same time, or the AMF never had the whole load.
func Merge(parts []*Result) (*Result, error) {
	parts = slices.SortedFunc(slices.Values(parts), func(a, b *Result) int { return a.Part.Number - b.Part.Number })
	if err := checkParts(parts); err != nil {
		return nil, err
	}
	first := parts[0]
	r := &Result{Defences: first.Defences, Via: first.Via, StartedAt: first.StartedAt, Timeline: []Sample{}}
	for _, p := range parts {
		r.addWork(p)
		r.UEs, r.GNBs, r.Cells, r.Rate = r.UEs+p.UEs, r.GNBs+p.GNBs, r.Cells+p.Cells, r.Rate+p.Rate
		r.Seconds, r.Interrupted = max(r.Seconds, p.Seconds), r.Interrupted || p.Interrupted
		r.Keys.Issued += p.Keys.Issued
		r.Keys.Refused += p.Keys.Refused
		r.Keys.Expired += p.Keys.Expired
		r.Keys.Checked += p.Keys.Checked
		r.Registrations.Completed += p.Registrations.Completed
		r.Registrations.Failed += p.Registrations.Failed
		r.Registrations.PerSecond += p.Registrations.PerSecond
		r.Registrations.add(p.Registrations.Distribution)
		// Each part that can see the AMF sees all of its work.
		r.AMF, r.Timeline = cmp.Or(r.AMF, p.AMF), overlaid(r.Timeline, p.Timeline)
	}
	r.Handovers.PerSecond = float64(r.Handovers.Completed) / r.Seconds
	return r, nil
}

func (r *Result) options() string {
	return fmt.Sprintf("--part %d/%d --defences %q --via %q", r.Part.Number, r.Part.Of, r.Defences, r.Via)
}

func checkParts(parts []*Result) error {
	first := parts[0]
	for i, p := range parts {
		apart := math.Abs(p.StartedAt.Sub(first.StartedAt).Seconds()) + math.Abs(p.Seconds-first.Seconds)
		switch {
		case p.Part.Of == 0 || p.Seconds <= 0:
			return errors.New("one of them is not the JSON of a run with --part")
		case p.Part.Of != first.Part.Of || p.Defences != first.Defences || p.Via != first.Via:
			return fmt.Errorf("they are parts of different runs: one has %s, and another %s", first.options(), p.options())
		case p.Part.Number <= i:
			return fmt.Errorf("part %d/%d is there twice", p.Part.Number, p.Part.Of)
		case p.Part.Number > i+1:
			return fmt.Errorf("part %d/%d is missing", i+1, p.Part.Of)
		case apart > max(1, first.Seconds/10):
			return fmt.Errorf("parts 1 and %d were measured %.0f s out of step, so the AMF did not have both loads at once\n"+
				"hint: give each the same --start-at and --duration, on machines whose clocks agree", p.Part.Number, apart)
		}
	}
	if len(parts) < first.Part.Of {
		return fmt.Errorf("part %d/%d is missing", len(parts)+1, first.Part.Of)
	}
	return nil
}

// overlaid adds the rates of two timelines. A sample has no histogram, so it gets
// the worse of the percentiles.
func overlaid(a, b []Sample) []Sample {
	for i, s := range b {
		if i == len(a) {
			a = append(a, Sample{Seconds: s.Seconds})
		}
		t := &a[i]
		t.HandoversPerSecond, t.Failed, t.KeysPerSecond = t.HandoversPerSecond+s.HandoversPerSecond, t.Failed+s.Failed, t.KeysPerSecond+s.KeysPerSecond
		t.Latency = Latency{max(t.P50Ms, s.P50Ms), max(t.P90Ms, s.P90Ms), max(t.P99Ms, s.P99Ms), max(t.MaxMs, s.MaxMs)}
		t.AMFCores, t.RSSBytes = max(t.AMFCores, s.AMFCores), max(t.RSSBytes, s.RSSBytes)
	}
	return a
}
