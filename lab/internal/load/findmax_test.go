package load

import (
	"testing"
	"time"
)

func TestASearchClosesInOnTheLimitFromEitherSide(t *testing.T) {
	const least, most = 1, 5000
	for _, start := range []int{0, 3, 200, 9999} {
		for _, limit := range []int{0, 1, 2, 7, 199, 200, 1234, most} {
			var h Highest
			tried := map[int]bool{}
			err := h.search(start, least, most, func(value int) ([]string, error) {
				if tried[value] || value < least || value > most || len(tried) > 20 {
					t.Fatalf("from %d to %d: it tries %d after %v", start, limit, value, tried)
				}
				if tried[value] = true; value > limit {
					return []string{"too slow"}, nil
				}
				return nil, nil
			})
			if err != nil || h.Within > limit || float64(h.Within)*precision < float64(limit) || (h.Beyond <= limit) != (limit == most) {
				t.Errorf("from %d to %d: %+v, %v", start, limit, h, err)
			}
		}
	}
}

func TestEachLimitIsJudgedAndOnlyIfItIsSet(t *testing.T) {
	r := &Result{Keys: Keys{Expired: 2}}
	r.Handovers = Handovers{Failed: 3, Distribution: distributionOf(20 * time.Millisecond), InCore: distributionOf(10 * time.Millisecond)}
	for want, l := range map[int]Limits{
		0: {P99: new(20 * time.Millisecond), InCoreP99: new(10 * time.Millisecond), Failed: new(int64(3)), Expired: new(int64(2))},
		1: {P99: new(15 * time.Millisecond), InCoreP99: new(15 * time.Millisecond)},
		2: {Failed: new(int64(2)), Expired: new(int64(0))},
	} {
		if broken := l.brokenBy(r); len(broken) != want {
			t.Errorf("want %d, got %q", want, broken)
		}
	}
	if (Limits{P99: new(time.Hour)}).brokenBy(&Result{}) == nil {
		t.Error("a run without a handover keeps a limit on their time")
	}
}
