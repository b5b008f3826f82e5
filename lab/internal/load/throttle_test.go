package load

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A core has some workers, each of which takes a fixed time over a registration.
func TestRegistrationsKeepACoreBusyWithoutOverrunningIt(t *testing.T) {
	const ues = 2000
	for _, c := range []struct {
		workers int
		each    time.Duration
	}{{1, 2 * time.Second}, {2, 10 * time.Millisecond}, {100, time.Second}} {
		synctest.Test(t, func(t *testing.T) {
			gate, workers, start := newThrottle(), make(chan struct{}, c.workers), time.Now()
			var late atomic.Int64
			var all sync.WaitGroup
			for range ues {
				all.Go(func() {
					leave, _ := gate.enter()
					asked := time.Now()
					workers <- struct{}{}
					time.Sleep(c.each)
					<-workers
					took := time.Since(asked)
					if leave(took, took < patience); took >= patience {
						late.Add(1)
					}
				})
			}
			all.Wait()
			if least := ues * c.each / time.Duration(c.workers); late.Load() > ues/100 || time.Since(start) > least*3/2 {
				t.Errorf("%+v: %d were too late, and all took %v in place of %v", c, late.Load(), time.Since(start), least)
			}
		})
	}
}
