// Package rounds compares things whose speed depends on the machine's mood. The
// sides take turns, and are compared round by round.
package rounds

import (
	"fmt"
	"slices"
)

// Samples are one figure from each round. There must be at least one.
type Samples []float64

// Quantile interpolates between the two nearest samples.
func (s Samples) Quantile(q float64) float64 {
	sorted, at := slices.Sorted(slices.Values(s)), q*float64(len(s)-1)
	below := int(at)
	return sorted[below] + (at-float64(below))*(sorted[min(below+1, len(s)-1)]-sorted[below])
}

// Median is the middle round's figure.
func (s Samples) Median() float64 { return s.Quantile(0.5) }

// Over divides round by round, so that what slows a whole round cancels out.
func (s Samples) Over(baseline Samples) (ratios Samples) {
	for i := range s {
		ratios = append(ratios, s[i]/baseline[i])
	}
	return ratios
}

// Spread gives the middle half of the rounds.
func (s Samples) Spread() string {
	return fmt.Sprintf("%.3f to %.3f", s.Quantile(0.25), s.Quantile(0.75))
}

// InTurns calls measure for each side in each round. The order rotates, so that
// no side is always first.
func InTurns(rounds, sides int, measure func(side int) error) error {
	for round := range rounds {
		for i := range sides {
			if err := measure((round + i) % sides); err != nil {
				return err
			}
		}
	}
	return nil
}
