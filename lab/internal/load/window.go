package load

import (
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// window collects what happens during one offer.
type window struct {
	mu                                   sync.Mutex
	handovers                            Handovers
	latencies, lags, inCore, keyRequests tally
	// recent has the latencies since the timeline's last sample.
	recent tally
}

func newWindow() *window { return &window{handovers: Handovers{Failures: map[string]int{}}} }

func (w *window) record(o outcome) {
	w.mu.Lock()
	defer w.mu.Unlock()
	h := &w.handovers
	h.Offered++
	w.lags.record(o.lag)
	switch {
	case o.failure != "":
		h.Failed++
		h.Failures[o.failure]++
		return
	case o.kind == prim.StartN2Handover:
		h.N2++
	default:
		h.Xn++
	}
	h.Completed++
	w.latencies.record(o.latency)
	w.recent.record(o.latency)
}

func (w *window) recordInCore(d time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.inCore.record(d)
}

func (w *window) recordKeyRequest(d time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.keyRequests.record(d)
}

// sample returns the latencies since its last call, and the failures so far.
func (w *window) sample() (recent Distribution, failed int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	recent, w.recent = w.recent.distribution(), tally{}
	return recent, w.handovers.Failed
}

func (w *window) fill(r *Result) {
	w.mu.Lock()
	defer w.mu.Unlock()
	r.Handovers = w.handovers
	r.Handovers.Distribution, r.Handovers.InCore = w.latencies.distribution(), w.inCore.distribution()
	r.Handovers.PerSecond = float64(r.Handovers.Completed) / r.Seconds
	r.Keys.InCore, r.Generator.LagP99Ms = w.keyRequests.distribution(), w.lags.distribution().P99Ms
}
