package faults

import (
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// Benches share an AMF and a machine. Once that is too slow for the short timers,
// the UEs' retries keep it so. These functions hold the load back.

var (
	handovers  = make(chan struct{}, 4)
	struggling atomic.Int32
)

// paced lets a few benches at a time make their undisturbed handovers.
func paced(handover func() error) error {
	giveWay()
	handovers <- struct{}{}
	defer func() { <-handovers }()
	return handover()
}

// withPriority has the other benches give way once f has used a third of its time.
func withPriority(f func() error) error {
	late := time.AfterFunc(world.Patience/3, func() { struggling.Add(1) })
	defer func() {
		if !late.Stop() {
			struggling.Add(-1)
		}
	}()
	return f()
}

func giveWay() {
	for struggling.Load() > 0 {
		time.Sleep(50 * time.Millisecond)
	}
}

// reach is try for a flow that has at least so many messages. A pause of the
// machine can look like its end.
func (b *bench) reach(f flow, spoil fault, nth, atLeast int) (hit *sim.Message, err error) {
	for range 5 {
		if hit, err = b.try(f, spoil, nth); hit != nil || err != nil || nth > atLeast {
			break
		}
	}
	return hit, err
}
