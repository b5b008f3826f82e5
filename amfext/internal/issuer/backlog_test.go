package issuer

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const work = 100 * time.Microsecond

// desk is a backlog in virtual time, on which each request takes the same work.
type desk struct {
	*backlog
	rate     int64
	lifetime time.Duration
	start    time.Time
	served   chan served
}

type served struct {
	ends, at time.Duration
}

// stuck is a request's end that makes its answer wait for a gNB that does not read.
const stuck = 7 * time.Second

func atDesk(t *testing.T, cores int, test func(*desk)) {
	synctest.Test(t, func(*testing.T) {
		d := &desk{rate: 1e9, start: time.Now(), served: make(chan served, 100)}
		d.backlog = newBacklog(cap(d.served), func(r *keyRequest) func() {
			time.Sleep(work)
			d.served <- served{r.ends.Sub(d.start), time.Since(d.start)}
			return func() {
				if r.ends.Sub(d.start) == stuck {
					time.Sleep(time.Second)
				}
			}
		})
		d.cores = func() int { return cores }
		test(d)
		time.Sleep(time.Hour)
	})
}

// ask returns the ends of the requests that were turned away.
func (d *desk) ask(endsInSeconds ...time.Duration) (surplus []time.Duration) {
	for _, ends := range endsInSeconds {
		for _, r := range d.add(&keyRequest{signer: &signer{maxRate: d.rate, lifetime: d.lifetime}, cells: make([]wire.KeyRequest, 8), arrived: time.Now(), ends: d.start.Add(ends * time.Second)}) {
			surplus = append(surplus, r.ends.Sub(d.start)/time.Second)
		}
	}
	return surplus
}

// await returns the ends of the next n that are served, and when the last was.
func (d *desk) await(n int) (order []time.Duration, last time.Duration) {
	for range n {
		s := <-d.served
		order, last = append(order, s.ends/time.Second), s.at
	}
	return order, last
}

func TestTheKeysThatEndSoonestAreServedFirstAndNeverTurnedAway(t *testing.T) {
	atDesk(t, 2, func(d *desk) {
		d.rate = 30 // which is three of them
		d.signalling.Add(1)
		surplus := d.ask(50, 20, 40, 60, 10, 30)
		order, last := d.await(3)
		if !slices.Equal(order, []time.Duration{10, 20, 30}) || !slices.Equal(surplus, []time.Duration{60, 50, 40}) {
			t.Errorf("served %d, and turned away %d", order, surplus)
		}
		if want := 2 * time.Second / 3; last < want || last > want+burst {
			t.Errorf("the third was served after %v", last)
		}
	})
}

func TestKeysTakeTheCoresThatSignallingLeaves(t *testing.T) {
	for _, c := range []struct {
		cores, signalling int
		want              time.Duration
	}{{1, 0, 6 * work}, {2, 0, 6 * work}, {4, 0, 2 * work}, {4, 1, 3 * work}, {2, 1, leastCourtesy + 6*work}, {4, 9, leastCourtesy + 6*work}} {
		atDesk(t, c.cores, func(d *desk) {
			d.signalling.Add(int64(c.signalling))
			d.ask(1, 1, 1, 1, 1, 1)
			if _, last := d.await(6); last != c.want {
				t.Errorf("%+v: six requests took %v", c, last)
			}
		})
	}
}

func TestKeysWaitForSignallingAsLongAsTheyCanAfford(t *testing.T) {
	for name, c := range map[string]struct {
		endsInSeconds []time.Duration
		want          time.Duration
	}{
		"about to end":          {[]time.Duration{1}, leastCourtesy},
		"with time to spare":    {[]time.Duration{24}, 240 * time.Millisecond},
		"with minutes to spare": {[]time.Duration{300}, mostCourtesy},
		"asked for again":       {[]time.Duration{590}, leastCourtesy},
		"overtaken":             {[]time.Duration{300, 3}, 30 * time.Millisecond},
	} {
		atDesk(t, 2, func(d *desk) {
			d.lifetime = 10 * time.Minute
			d.signalling.Add(1)
			d.ask(c.endsInSeconds...)
			if _, first := d.await(1); first != c.want+work {
				t.Errorf("%s: the first was served after %v, not %v", name, first-work, c.want)
			}
		})
	}
}

func TestAStaleRequestGivesWayToItsGNBsNext(t *testing.T) {
	atDesk(t, 2, func(d *desk) {
		d.paidUntil = d.start.Add(time.Minute)
		from := &GNB{}
		ask := func(ends time.Duration) bool {
			r := &keyRequest{from: from, signer: &signer{maxRate: d.rate}, arrived: time.Now(), ends: d.start.Add(ends)}
			return d.admit(r) && d.add(r) == nil
		}
		first, atOnce := ask(100*time.Second), ask(200*time.Second)
		time.Sleep(stale + time.Millisecond)
		if later := ask(300 * time.Second); !first || atOnce || !later {
			t.Fatalf("the first was taken: %v, one at once: %v, and one when the first was stale: %v", first, atOnce, later)
		}
		if order, _ := d.await(1); order[0] != 300 {
			t.Errorf("the one that ends after %d s was served", order[0])
		}
	})
}

func TestKeysUseAGapInTheSignalling(t *testing.T) {
	atDesk(t, 2, func(d *desk) {
		const gap = 5*time.Millisecond + gapPoll/2
		d.signalling.Add(1)
		time.AfterFunc(gap, func() { d.signalling.Add(-1) })
		d.ask(1)
		if _, last := d.await(1); last < gap || last > gap+gapPoll {
			t.Errorf("it was served after %v", last)
		}
	})
}

func TestAGNBThatDoesNotReadHoldsNoCore(t *testing.T) {
	atDesk(t, 2, func(d *desk) {
		d.ask(stuck / time.Second)
		time.Sleep(2 * work)
		d.ask(1)
		if _, last := d.await(2); last != 3*work {
			t.Errorf("the next was served after %v", last)
		}
	})
}

func TestARequestRanksByWhatTheAMFHasGranted(t *testing.T) {
	now, id := time.Unix(1_800_000_000, 0), ident.GNB{ID: 9, Bits: 24}
	account := keyAccount{setup: &Setup{ID: id}}
	for cell, left := range map[uint64]time.Duration{0: time.Minute, 1: time.Second, 2: -time.Second, 4: time.Hour} {
		account.noteGrant(id.Cell(cell), hibs.ExpiryAt(now.Add(left)))
	}
	rank := func(cells ...uint64) time.Duration {
		var requests []wire.KeyRequest
		for _, cell := range cells {
			requests = append(requests, wire.KeyRequest{Cell: id.Cell(cell)})
		}
		return account.firstToEnd(now, requests).Sub(now)
	}
	got := []time.Duration{rank(4, 0), rank(0, 1), rank(2), rank(3), rank(4, 4000)}
	if want := []time.Duration{time.Minute, time.Second, grace, grace, grace}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if account.refused = true; rank(1) < 24*time.Hour {
		t.Errorf("a node that was refused ranks at %v", rank(1))
	}
}
