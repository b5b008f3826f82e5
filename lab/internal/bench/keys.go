package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"github.com/cloudflare/circl/ecc/fourq"

	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

// rounding is what a key loses on average, as its expiry is rounded down to the second.
const rounding = time.Second / 2

// baseMultiplication returns the microseconds of one on FourQ.
func baseMultiplication() float64 {
	var scalar [fourq.Size]byte
	_, _ = rand.Read(scalar[:]) // which never fails
	var point fourq.Point
	var times samples
	for range batches {
		each, _ := timeBatch(func() error { point.ScalarBaseMult(&scalar); return nil })
		times = append(times, each)
	}
	return times.Median()
}

// refreshing returns a network that does nothing but refresh its keys.
func refreshing(gnbs, cells int, lifetime time.Duration) load.Config {
	config := network(1, gnbs, cells)
	config.KeyLifetime = lifetime + rounding
	return config
}

// keyCosts returns, for each round, the microseconds of a base multiplication
// and of each AMF's CPU per key: the socket, the gNB's signature and its idle
// time included. Refresh cannot pause, so the networks share each round.
// perSecond is the first one's rate of keys.
func (b *bench) keyCosts(configs ...load.Config) (base samples, costs []samples, perSecond samples, err error) {
	costs = make([]samples, len(configs))
	err = b.with(configs, func(networks []*load.Network) error {
		errs := make([]error, len(networks))
		for range b.size.rounds {
			var all sync.WaitGroup
			for i, n := range networks {
				all.Go(func() {
					var r *load.Result
					if r, errs[i] = n.Measure(load.Offer{Via: load.Both, Duration: round}); r != nil {
						costs[i] = append(costs[i], r.AMF.CPUSeconds*1e6/float64(r.Keys.Renewed))
						if i == 0 {
							perSecond = append(perSecond, float64(r.Keys.Renewed)/r.Seconds)
						}
					}
				})
			}
			if all.Wait(); cmp.Or(errs...) != nil {
				return cmp.Or(errs...)
			}
			base = append(base, baseMultiplication())
		}
		return b.profile(networks[0], load.Offer{Via: load.Both, Duration: profiled}, fmt.Sprintf("keys-%d-on-%d", configs[0].Cells, configs[0].GNBs))
	})
	return base, costs, perSecond, err
}

// keys gives a tenth of the cells a tenth of the lifetime, so that both sides
// issue keys at the same rate.
func (b *bench) keys() error {
	const cells, lifetime = 100_000, time.Minute
	const loneGNBs, shortest = 4200, 3 * time.Second
	base, costs, perSecond, err := b.keyCosts(refreshing(cells/cellsPerGNB, cells, lifetime), refreshing(cells/10/cellsPerGNB, cells/10, lifetime/10))
	if err != nil {
		return err
	}
	large, small := costs[0], costs[1]
	b.atMost(fmt.Sprintf("AMF CPU per cell key, %d cells a gNB, × FourQ base mult.", cellsPerGNB), large.Over(base).Median(), 2)
	b.note("%.1f µs against %.1f µs, at %.0f keys a second", large.Median(), base.Median(), perSecond.Median())
	b.atMost("Ten times the cells, × AMF CPU per key", large.Over(small).Median(), 1.2)
	b.note("%.1f µs with %d cells against %.1f µs with %d; middle half of the rounds %s",
		large.Median(), cells, small.Median(), cells/10, large.Over(small).Spread())

	if base, costs, perSecond, err = b.keyCosts(refreshing(loneGNBs, loneGNBs, shortest)); err != nil {
		return err
	}
	b.atMost("AMF CPU per cell key, 1 cell a gNB, × FourQ base mult.", costs[0].Over(base).Median(), 8)
	b.note("%.1f µs against %.1f µs; each key has a message and a signature to itself", costs[0].Median(), base.Median())
	b.atLeast("Those requests, a second", perSecond.Median(), 2000)
	return nil
}
