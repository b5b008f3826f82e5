package sbiauth

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/free5gc/openapi/models"
)

const (
	life      = 1000 * time.Second
	roundTrip = time.Second
)

// slowNRF numbers its tokens.
type slowNRF struct {
	*cache
	asked, key atomic.Int64
	down       atomic.Bool
}

func withNRF(t *testing.T, test func(*testing.T, *slowNRF)) {
	synctest.Test(t, func(t *testing.T) {
		n := &slowNRF{}
		n.cache = newCache(func(grant) (string, time.Duration, error) {
			number := n.asked.Add(1)
			if time.Sleep(roundTrip); n.down.Load() {
				return "", 0, errors.New("the NRF is down")
			}
			return fmt.Sprint(number), life, nil
		}, func() stamp { return stamp{modified: n.key.Load()} })
		test(t, n)
		time.Sleep(roundTrip)
	})
}

func (n *slowNRF) gives(t *testing.T, want string, after time.Duration) *token {
	t.Helper()
	start := time.Now()
	got, err := n.get(t.Context(), toAMF)
	if err != nil || got.header != want || time.Since(start) != after {
		t.Errorf("got %v, %v after %v; want token %s after %v", got, err, time.Since(start), want, after)
	}
	return got
}

func TestATokenIsRenewedWithoutACallWaiting(t *testing.T) {
	withNRF(t, func(t *testing.T, n *slowNRF) {
		n.gives(t, "1", roundTrip)
		time.Sleep(life * 3 / 4)
		n.gives(t, "1", 0)
		if synctest.Wait(); n.asked.Load() != 1 {
			t.Error("a young token was renewed")
		}
		time.Sleep(life / 10)
		n.gives(t, "1", 0)
		time.Sleep(2 * roundTrip)
		n.gives(t, "2", 0)
	})
}

func TestATokenOutlivesItsNRFButNotItself(t *testing.T) {
	withNRF(t, func(t *testing.T, n *slowNRF) {
		end := time.Now().Add(life)
		n.gives(t, "1", roundTrip)
		n.down.Store(true)
		for ; time.Until(end) > margin; time.Sleep(100 * time.Millisecond) {
			n.gives(t, "1", 0)
		}
		if asked := n.asked.Load(); asked > int64(life/5/retryPause) {
			t.Errorf("the NRF was asked %d times", asked)
		}
		if got, err := n.get(t.Context(), toAMF); err == nil {
			t.Errorf("got token %s in its last seconds", got.header)
		}
		n.down.Store(false)
		n.gives(t, fmt.Sprint(n.asked.Load()+1), roundTrip)
	})
}

func TestCallsAtOnceShareOneRequest(t *testing.T) {
	withNRF(t, func(t *testing.T, n *slowNRF) {
		// The first caller gives up, which must not cost the others their token.
		impatient, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := n.get(impatient, toAMF); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled call got %v", err)
		}
		var calls sync.WaitGroup
		for range 100 {
			calls.Go(func() { n.gives(t, "1", roundTrip) })
		}
		calls.Wait()
	})
}

func TestALateRefusalSparesTheNextToken(t *testing.T) {
	withNRF(t, func(t *testing.T, n *slowNRF) {
		first := n.gives(t, "1", roundTrip)
		n.forget(toAMF, first)
		n.gives(t, "2", roundTrip)
		n.forget(toAMF, first)
		n.gives(t, "2", 0)
	})
}

func TestNoTokenOutlivesTheNRFsKey(t *testing.T) {
	withNRF(t, func(t *testing.T, n *slowNRF) {
		n.gives(t, "1", roundTrip)
		n.key.Add(1)
		n.gives(t, "2", roundTrip)
		n.gives(t, "2", 0)
	})
}

func TestSubscribersCannotGrowTheCache(t *testing.T) {
	withNRF(t, func(t *testing.T, n *slowNRF) {
		for i := range 10 * maxGrants {
			n.down.Store(i%2 == 0)
			_, _ = n.get(t.Context(), grant{service: models.ServiceName(fmt.Sprint("npcf-", i))})
			if len(n.held) > maxGrants || len(n.asking) > 0 {
				t.Fatalf("%d tokens and %d requests are kept", len(n.held), len(n.asking))
			}
		}
	})
}

func TestExpiresInMayBeATimeOfDay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)))
		for _, expiresIn := range []int64{1000, time.Now().Unix() + 1000} {
			if got := lifeOf(int32(expiresIn)); got != life {
				t.Errorf("%d gave %v", expiresIn, got)
			}
		}
	})
}
