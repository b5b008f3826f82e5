package load

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"
)

// sweptLifetimes are longest first, so that the last run is the hardest.
var sweptLifetimes = []time.Duration{time.Hour, 10 * time.Minute, time.Minute}

// Run measures one offer on a network of its own, and then a storm if asked to.
func Run(ctx context.Context, config Config, offer Offer, storm bool) (_ *Result, err error) {
	if err := offer.validate(); err != nil {
		return nil, err
	}
	n, err := Start(ctx, config)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, n.Close()) }()
	result, err := n.Measure(offer)
	if err == nil && storm {
		result.Storm, err = n.Storm(offer.Via, offer.Rate)
	}
	return result, err
}

// Sweep runs each key lifetime with a hundredth, a tenth and all of the cells,
// each on a new AMF. The last and hardest run ends with a storm.
func Sweep(ctx context.Context, config Config, offer Offer) (results []*Result, err error) {
	if err := errors.Join(config.validate(), offer.validate()); err != nil {
		return nil, err
	}
	counts := slices.Compact([]int{max(config.Cells/100, config.GNBs), max(config.Cells/10, config.GNBs), config.Cells})
	runs := len(sweptLifetimes) * len(counts)
	for _, lifetime := range sweptLifetimes {
		for _, cells := range counts {
			point, number := config, len(results)+1
			point.KeyLifetime, point.Cells = lifetime, cells
			if config.Dir != "" {
				point.Dir = filepath.Join(config.Dir, fmt.Sprint(number))
			}
			if config.Progress != nil {
				_, _ = fmt.Fprintf(config.Progress, "Run %d of %d: %d cells, keys for %s\n", number, runs, cells, span(lifetime.Seconds()))
			}
			result, err := Run(ctx, point, offer, number == runs)
			if err != nil {
				return nil, fmt.Errorf("run %d of %d: %w", number, runs, err)
			}
			results = append(results, result)
		}
	}
	return results, nil
}
