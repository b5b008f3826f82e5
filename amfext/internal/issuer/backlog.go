package issuer

import (
	"runtime"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// burst is how far issuance may run ahead of its rate.
	burst = 20 * time.Millisecond
	// gapPoll is how often keys look for a gap in the signalling.
	gapPoll = time.Millisecond
)

// backlog decides which key request is served, and when: the one whose keys end
// soonest, at a bounded rate, on a core that signalling does not need.
type backlog struct {
	// serve works out an answer, and returns what sends it. Sending takes no core,
	// but can wait for a gNB that does not read.
	serve func(*keyRequest) (send func())
	// limit bounds the requests, and cores is what the process may use.
	limit int
	cores func() int
	// signalling counts the PDUs that the AMF is handling.
	signalling atomic.Int64

	mu sync.Mutex
	// waiting is ordered by urgency. It costs cost, and was last empty at since.
	waiting []*keyRequest
	cost    int64
	since   time.Time
	// paidUntil is when the rate has caught up with what was served.
	paidUntil time.Time
	// busy counts the requests being served. seeking is set while a goroutine
	// waits for its turn to take the next.
	busy    int
	seeking bool
}

func newBacklog(limit int, serve func(*keyRequest) func()) *backlog {
	return &backlog{serve: serve, limit: limit, paidUntil: time.Now(), cores: func() int { return runtime.GOMAXPROCS(0) }}
}

// admit makes r its gNB's one request. It takes the place of a stale one, which can
// rank low enough to wait on while the gNB's other keys end.
func (b *backlog) admit(r *keyRequest) bool {
	slot := &r.from.keys.waiting
	old := slot.Load()
	if old != nil && r.arrived.Sub(old.arrived) > stale && b.withdraw(old) {
		return slot.CompareAndSwap(old, r)
	}
	return slot.CompareAndSwap(nil, r)
}

// withdraw reports false for a request that is being served.
func (b *backlog) withdraw(r *keyRequest) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	at := slices.Index(b.waiting, r)
	return at >= 0 && b.remove(at) == r
}

// add returns the least urgent requests, r perhaps, if there is no room for them.
// Beyond a second's worth, a gNB would give up before its answer came.
func (b *backlog) add(r *keyRequest) (surplus []*keyRequest) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.waiting) == 0 {
		b.since = time.Now()
	}
	at := sort.Search(len(b.waiting), func(i int) bool { return b.waiting[i].ends.After(r.ends) })
	b.waiting, b.cost = slices.Insert(b.waiting, at, r), b.cost+r.cost()
	for last := len(b.waiting) - 1; last >= b.limit || b.cost-b.waiting[last].cost() >= r.signer.maxRate; last-- {
		surplus = append(surplus, b.remove(last))
	}
	b.recruit()
	return surplus
}

func (b *backlog) remove(at int) *keyRequest {
	r := b.waiting[at]
	b.waiting, b.cost = slices.Delete(b.waiting, at, at+1), b.cost-r.cost()
	return r
}

// spare leaves one core to notice the next PDU, and one for each PDU in hand.
func (b *backlog) spare() int { return max(b.cores()-1, 1) - int(b.signalling.Load()) }

func (b *backlog) needsWorker() bool {
	return len(b.waiting) > 0 && (b.busy == 0 || b.busy < b.spare())
}

func (b *backlog) recruit() {
	if !b.seeking && b.needsWorker() {
		b.seeking = true
		go b.work()
	}
}

// work starts as the one that is seeking, and ends when it is not needed.
func (b *backlog) work() {
	for r := b.take(); r != nil; r = b.take() {
		send := b.serve(r)
		b.mu.Lock()
		b.busy--
		b.mu.Unlock()
		if send(); !b.seekAgain() {
			return
		}
	}
}

func (b *backlog) seekAgain() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	alone := !b.seeking
	b.seeking = true
	return alone
}

// take waits for the most urgent request's turn.
func (b *backlog) take() *keyRequest {
	b.mu.Lock()
	defer b.mu.Unlock()
	for b.needsWorker() {
		now := time.Now()
		wait := b.paidUntil.Sub(now) - burst
		// Once the courtesy is spent, one core works until no request is left, so
		// that no load makes a key expire.
		if b.spare() <= 0 && now.Sub(b.since) < b.waiting[0].courtesy() {
			wait = max(wait, gapPoll)
		}
		if wait <= 0 {
			r := b.remove(0)
			b.paidUntil = now.Add(max(b.paidUntil.Sub(now), 0) + time.Duration(r.cost())*time.Second/time.Duration(r.signer.maxRate))
			b.busy, b.seeking = b.busy+1, false
			b.recruit()
			return r
		}
		b.mu.Unlock()
		time.Sleep(wait)
		b.mu.Lock()
	}
	b.seeking = false
	return nil
}
