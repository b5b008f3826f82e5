package main

import (
	"fmt"
	"slices"
)

func (b *bench) printf(format string, args ...any) { _, _ = fmt.Fprintf(b.out, format, args...) }

// note gives the figures behind a verdict.
func (b *bench) note(format string, args ...any) { b.printf("        "+format+"\n", args...) }

// A figure that is NaN, as from a run in which nothing happened, meets no target.
func (b *bench) atMost(what string, figure, limit float64) {
	b.judge(figure <= limit, what, figure, "at most", limit)
}

func (b *bench) atLeast(what string, figure, limit float64) {
	b.judge(figure >= limit, what, figure, "at least", limit)
}

func (b *bench) judge(met bool, what string, figure float64, relation string, limit float64) {
	verdict, line := "met", fmt.Sprintf("%-62s %8.4g   %s %v", what, figure, relation, limit)
	if b.judged++; !met {
		verdict, b.missed = "MISSED", append(b.missed, line)
	}
	b.printf("%-7s %s\n", verdict, line)
}

func (b *bench) summarise() {
	b.printf("\n%d of %d targets met\n", b.judged-len(b.missed), b.judged)
	for _, line := range b.missed {
		b.printf("MISSED  %s\n", line)
	}
}

// samples are one figure from each round.
type samples []float64

// quantile interpolates between the two nearest samples.
func (s samples) quantile(q float64) float64 {
	sorted, at := slices.Sorted(slices.Values(s)), q*float64(len(s)-1)
	below := int(at)
	return sorted[below] + (at-float64(below))*(sorted[min(below+1, len(s)-1)]-sorted[below])
}

func (s samples) median() float64 { return s.quantile(0.5) }

// over divides round by round, so that what slows a whole round cancels out.
func (s samples) over(baseline samples) (ratios samples) {
	for i := range s {
		ratios = append(ratios, s[i]/baseline[i])
	}
	return ratios
}

// spread gives the middle half of the rounds.
func (s samples) spread() string {
	return fmt.Sprintf("%.3f to %.3f", s.quantile(0.25), s.quantile(0.75))
}

// inTurns calls measure for each side in each round. The order rotates, so that
// no side is always first.
func inTurns(rounds, sides int, measure func(side int) error) error {
	for round := range rounds {
		for i := range sides {
			if err := measure((round + i) % sides); err != nil {
				return err
			}
		}
	}
	return nil
}
