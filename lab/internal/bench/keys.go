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
	return times.median()
}

// refreshing returns a network that does nothing but refresh its keys.
func refreshing(gnbs, cells int, lifetime time.Duration) load.Config {
	config := network(1, gnbs, cells)
	// An expiry is rounded down to the second, which takes half of one on average.
	config.KeyLifetime = lifetime + time.Second/2
	return config
}

// keyCosts returns, for each round, the microseconds of a base multiplication
// and of each AMF's CPU per key: the socket, the gNB's signature and its idle
// time included. Refresh cannot pause, so the networks share each round.
func (b *bench) keyCosts(configs ...load.Config) (base samples, costs []samples, err error) {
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
	return base, costs, err
}

// keys gives a tenth of the cells a tenth of the lifetime, so that both sides
// issue keys at the same rate.
func (b *bench) keys() error {
	const shortest, loneGNBs = 3 * time.Second, 500
	cells, lifetime := b.size.cells, max(b.size.keyLifetime, 10*shortest)
	base, costs, err := b.keyCosts(refreshing(cells/cellsPerGNB, cells, lifetime), refreshing(cells/10/cellsPerGNB, cells/10, lifetime/10))
	if err != nil {
		return err
	}
	large, small := costs[0], costs[1]
	b.atMost(fmt.Sprintf("AMF CPU per cell key, %d cells a gNB, × FourQ base mult.", cellsPerGNB), large.over(base).median(), 8)
	b.note("%.1f µs against %.1f µs", large.median(), base.median())
	b.atMost("Ten times the cells, × AMF CPU per key", large.over(small).median(), 1.2)
	b.note("%.1f µs with %d cells against %.1f µs with %d; middle half of the rounds %s",
		large.median(), cells, small.median(), cells/10, large.over(small).spread())

	if base, costs, err = b.keyCosts(refreshing(loneGNBs, loneGNBs, 2*shortest)); err != nil {
		return err
	}
	b.atMost("AMF CPU per cell key, 1 cell a gNB, × FourQ base mult.", costs[0].over(base).median(), 8)
	b.note("%.1f µs against %.1f µs; each key has a message and a signature to itself", costs[0].median(), base.median())
	return nil
}
