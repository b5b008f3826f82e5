package load

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// A search ends when it knows its answer to within this ratio.
const precision = 1.1

// Highest is the answer of a search.
type Highest struct {
	// Of is "rate" or "cells".
	Of string `json:"of"`
	// Within is the highest value that kept the limits, or 0. Beyond is the lowest
	// that did not, or 0, and Cause says why.
	Within int    `json:"within"`
	Beyond int    `json:"beyond"`
	Cause  string `json:"cause,omitempty"`
}

// search doubles or halves from start until it has both sides of the limits, and
// then bisects. try returns why a value is too high, if it is.
func (h *Highest) search(start, least, most int, try func(value int) (tooHigh []string, _ error)) error {
	for value := min(max(start, least), most); value > h.Within && value != h.Beyond; {
		tooHigh, err := try(value)
		switch {
		case err != nil:
			return err
		case tooHigh == nil:
			h.Within = value
		default:
			h.Beyond, h.Cause = value, strings.Join(tooHigh, "; ")
		}
		switch {
		case h.Beyond == 0:
			value = min(2*value, most)
		case h.Within == 0:
			value = max(value/2, least)
		case float64(h.Beyond) <= precision*float64(h.Within):
			return nil
		default:
			value = int(math.Round(math.Sqrt(float64(h.Within) * float64(h.Beyond))))
		}
	}
	return nil
}

// find judges each run as it ends. Unless the limits say otherwise, no handover may
// fail and no key expire: the p99 of those that are left would flatter the AMF.
func (s *Study) find(config Config, limits Limits, start, least, most int, run func(value int) (*Result, error)) error {
	limits.Failed, limits.Expired = cmp.Or(limits.Failed, new(int64)), cmp.Or(limits.Expired, new(int64))
	h := s.Highest
	err := h.search(start, least, most, func(value int) ([]string, error) {
		config.say("Run %d: %s %d", len(s.Runs)+1, h.Of, value)
		r, err := run(value)
		if s.add(r); errors.Is(err, errKeysTooSlow) {
			return []string{"the cells did not all get a key"}, nil
		} else if err != nil {
			return nil, err
		}
		r.Exceeded = limits.brokenBy(r)
		return r.Exceeded, nil
	})
	if err == nil && h.Within == 0 {
		s.Exceeded = []string{"even at " + strconv.Itoa(h.Beyond) + ", " + h.Cause}
	}
	return err
}

// FindRate finds the highest handover rate within the limits, on one network.
func FindRate(ctx context.Context, config Config, offer Offer, limits Limits) (Study, error) {
	s := Study{Highest: &Highest{Of: "rate"}}
	if err := offer.validate(); err != nil {
		return s, err
	}
	err := With(ctx, []Config{config}, func(networks []*Network) error {
		n := networks[0]
		return s.find(config, limits, int(offer.Rate), 1, maxRate, func(rate int) (*Result, error) {
			n.rest()
			expiredBefore := n.withoutKey.Load()
			offer.Rate = float64(rate)
			r, err := n.Measure(offer)
			if r != nil {
				r.Keys.Expired -= expiredBefore // a higher rate's are not this one's fault
			}
			return r, err
		})
	})
	return s, err
}

// rest lets the UEs that an overload has thrown off come back.
func (n *Network) rest() {
	for end := time.Now().Add(stormPatience); len(n.free) < n.registrations.Completed && time.Now().Before(end) && n.interrupted.Err() == nil; {
		time.Sleep(tick)
	}
}

// FindCells finds the most cells within the limits, each count on a new network
// with as many gNBs as gnbsFor says.
func FindCells(ctx context.Context, config Config, offer Offer, limits Limits, gnbsFor func(cells int) int) (Study, error) {
	s := Study{Highest: &Highest{Of: "cells"}}
	if err := errors.Join(config.validate(), offer.validate()); err != nil {
		return s, err
	}
	most := min(maxCells, gnbsFor(maxCells)*maxCellsPerGNB)
	err := s.find(config, limits, config.Cells, max(gnbsFor(0), 2), most, func(cells int) (*Result, error) {
		point := config.within(strconv.Itoa(cells))
		point.Cells, point.GNBs = cells, gnbsFor(cells)
		return Run(ctx, point, offer, false)
	})
	return s, err
}
