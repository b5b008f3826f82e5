package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

// flat is how much the AMF's whole heap may grow.
const flat = 1.02

// soak counts handovers and not time. A few UEs are offered more than they can make,
// so they go as fast as the machine allows, and the figure holds on a busy one too.
func (b *bench) soak() error {
	const ues, gnbs, eagerly, readings = 32, 2, 1500, 10
	config := network(ues, gnbs, gnbs)
	config.Set = append(config.Set, "core.oauth=true", "baron.timeout=10s")
	return b.with([]load.Config{config}, func(networks []*load.Network) error {
		n, done := networks[0], 0
		heapAfter := func(handovers int) (census, error) {
			for done < handovers {
				r, err := n.Measure(load.Offer{Via: load.Xn, Rate: eagerly, Duration: time.Second})
				if err != nil {
					return census{}, err
				}
				done += r.Handovers.Completed
			}
			return censusOf(n.Deployment)
		}
		const warmUp = 2000
		first, err := heapAfter(warmUp)
		last := first
		err, done = cmp.Or(err, b.save(n, "/heap", "soak-0")), 0
		for i := 1; i <= readings && err == nil; i++ {
			if last, err = heapAfter(i * b.size.soak / readings); err == nil {
				b.note("%7d handovers: %d KiB", done, last.Live>>10)
				err = b.save(n, "/heap", fmt.Sprint("soak-", i))
			}
		}
		if err != nil {
			return err
		}
		b.judgeHeap(fmt.Sprintf("The AMF's live heap after %d handovers with OAuth, × before", b.size.soak), first, last)
		return nil
	})
}

func (b *bench) judgeHeap(what string, before, after census) {
	b.atMost(what, float64(after.Live)/float64(before.Live), flat)
	b.note("%d KiB against %d KiB; %d goroutines against %d", after.Live>>10, before.Live>>10, after.Goroutines, before.Goroutines)
}
