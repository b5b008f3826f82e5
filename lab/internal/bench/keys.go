package main

import (
	"crypto/rand"
	"fmt"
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

// keyCost returns the AMF's microseconds of CPU per key while it does nothing
// but refresh them: the socket, the gNB's signature and its idle time included.
func (b *bench) keyCost(gnbs, cells int, lifetime time.Duration) (cost float64, err error) {
	config := network(1, gnbs, cells)
	config.KeyLifetime = lifetime
	err = b.with([]load.Config{config}, func(networks []*load.Network) error {
		var costs samples
		for range b.size.rounds {
			r, err := networks[0].Measure(load.Offer{Via: load.Both, Duration: round})
			if err != nil {
				return err
			}
			costs = append(costs, r.AMF.CPUSeconds*1e6/float64(r.Keys.Renewed))
		}
		cost = costs.median()
		return b.profile(networks[0], load.Offer{Via: load.Both, Duration: profiled}, fmt.Sprintf("keys-%d-on-%d", cells, gnbs))
	})
	return cost, err
}

// keys gives a tenth of the cells a tenth of the lifetime, so that both sides
// issue keys at about the same rate.
func (b *bench) keys() error {
	const shortest, loneGNBs = 3 * time.Second, 500
	cells, lifetime := b.size.cells, max(b.size.keyLifetime, 10*shortest)
	large, err := b.keyCost(cells/cellsPerGNB, cells, lifetime)
	if err != nil {
		return err
	}
	base := baseMultiplication()
	b.atMost(fmt.Sprintf("AMF CPU per cell key, %d cells a gNB, × FourQ base mult.", cellsPerGNB), large/base, 8)
	b.note("%.1f µs against %.1f µs", large, base)

	lone, err := b.keyCost(loneGNBs, loneGNBs, 2*shortest)
	if err != nil {
		return err
	}
	b.atMost("AMF CPU per cell key, 1 cell a gNB, × FourQ base mult.", lone/base, 8)
	b.note("%.1f µs, as each key has a message and a signature to itself", lone)

	small, err := b.keyCost(cells/10/cellsPerGNB, cells/10, lifetime/10)
	if err != nil {
		return err
	}
	b.atMost("Ten times the cells, × AMF CPU per key", large/small, 1.2)
	b.note("%.1f µs with %d cells against %.1f µs with %d", large, cells, small, cells/10)
	return nil
}
