package load

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// sweptLifetimes are longest first, so that the last run is the hardest.
var sweptLifetimes = []time.Duration{time.Hour, 10 * time.Minute, time.Minute}

// Study is what one command has measured. The functions that make one return it
// beside an error too, with the runs that they got to.
type Study struct {
	Runs []*Result `json:"runs"`
	// Ratios are of a comparison, and Highest is of a search.
	Ratios  []Ratio  `json:"ratios,omitempty"`
	Highest *Highest `json:"highest,omitempty"`
	// Interrupted is set if it was cut short, and Exceeded says which limits it broke.
	Interrupted bool     `json:"interrupted,omitzero"`
	Exceeded    []string `json:"exceeded,omitempty"`
}

func (s *Study) add(r *Result) {
	if r != nil {
		s.Runs = append(s.Runs, r)
	}
}

// With runs f on a network of each kind, all up at the same time.
func With(ctx context.Context, configs []Config, f func([]*Network) error) (err error) {
	var networks []*Network
	defer func() {
		for _, n := range networks {
			err = errors.Join(err, n.Close())
		}
	}()
	for _, config := range configs {
		n, err := Start(ctx, config)
		if err != nil {
			return err
		}
		networks = append(networks, n)
	}
	return f(networks)
}

// Run measures one offer on a network of its own, and then a storm if asked to.
func Run(ctx context.Context, config Config, offer Offer, storm bool) (result *Result, err error) {
	if err := offer.validate(); err != nil {
		return nil, err
	}
	err = With(ctx, []Config{config}, func(networks []*Network) (err error) {
		if result, err = networks[0].Measure(offer); err == nil && storm {
			result.Storm, err = networks[0].Storm(offer.Via, offer.Rate)
			result.Interrupted = ctx.Err() != nil
		}
		return err
	})
	return result, err
}

// Sweep runs each key lifetime with a hundredth, a tenth and all of the cells,
// each on a new AMF. The last and hardest run ends with a storm.
func Sweep(ctx context.Context, config Config, offer Offer) (s Study, _ error) {
	if err := errors.Join(config.validate(), offer.validate()); err != nil {
		return s, err
	}
	counts := slices.Compact([]int{max(config.Cells/100, config.GNBs), max(config.Cells/10, config.GNBs), config.Cells})
	runs := len(sweptLifetimes) * len(counts)
	for _, lifetime := range sweptLifetimes {
		for _, cells := range counts {
			number := len(s.Runs) + 1
			point := config.within(strconv.Itoa(number))
			point.KeyLifetime, point.Cells = lifetime, cells
			config.say("Run %d of %d: %d cells, keys for %s", number, runs, cells, span(lifetime.Seconds()))
			result, err := Run(ctx, point, offer, number == runs)
			if s.add(result); err != nil {
				return s, fmt.Errorf("run %d of %d: %w", number, runs, err)
			}
		}
	}
	return s, nil
}
