package load

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"
)

// bucketRatio is the step from one bucket to the next, so a percentile is within
// half a percent of the sample that it stands for.
const bucketRatio = 1.01

// Latency is the percentiles, by nearest rank, of the procedures that completed.
type Latency struct {
	P50Ms float64 `json:"p50Ms"`
	P90Ms float64 `json:"p90Ms"`
	P99Ms float64 `json:"p99Ms"`
	MaxMs float64 `json:"maxMs"`
}

// Distribution is a Latency that can be merged with others. Its percentiles hold
// after [Distribution.add].
type Distribution struct {
	Latency
	Histogram Histogram `json:"histogram"`
}

// Histogram counts samples by bucket. In JSON it is pairs of milliseconds and a count.
type Histogram map[int]int64

func bucketOf(ms float64) int {
	const microsecond = 0.001
	return int(math.Round(math.Log(max(ms, microsecond)) / math.Log(bucketRatio)))
}

// middleOf has four digits, which is enough to find the bucket again.
func middleOf(bucket int) float64 {
	ms := math.Pow(bucketRatio, float64(bucket))
	scale := math.Pow10(max(3-int(math.Floor(math.Log10(ms))), 0))
	return math.Round(ms*scale) / scale
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// tally collects samples for a Distribution.
type tally struct {
	counts  Histogram
	longest time.Duration
}

func (t *tally) record(d time.Duration) {
	if t.counts == nil {
		t.counts = Histogram{}
	}
	t.counts[bucketOf(milliseconds(d))]++
	t.longest = max(t.longest, d)
}

func (t *tally) distribution() (d Distribution) {
	d.add(Distribution{Latency{MaxMs: milliseconds(t.longest)}, t.counts})
	return d
}

func (d *Distribution) add(other Distribution) {
	sum := Histogram{}
	maps.Copy(sum, d.Histogram)
	for bucket, count := range other.Histogram {
		sum[bucket] += count
	}
	longest := max(d.MaxMs, other.MaxMs)
	at := func(percent int64) float64 { return min(sum.percentile(percent), longest) }
	*d = Distribution{Latency{at(50), at(90), at(99), longest}, sum}
}

func (h Histogram) count() (n int64) {
	for _, count := range h {
		n += count
	}
	return n
}

func (h Histogram) percentile(percent int64) float64 {
	rank := (percent*h.count() + 99) / 100
	for _, bucket := range slices.Sorted(maps.Keys(h)) {
		if rank -= h[bucket]; rank <= 0 {
			return middleOf(bucket)
		}
	}
	return 0
}

// MarshalJSON writes the shortest bucket first.
func (h Histogram) MarshalJSON() ([]byte, error) {
	pairs := [][2]any{}
	for _, bucket := range slices.Sorted(maps.Keys(h)) {
		pairs = append(pairs, [2]any{middleOf(bucket), h[bucket]})
	}
	return json.Marshal(pairs)
}

// UnmarshalJSON takes pairs in any order.
func (h *Histogram) UnmarshalJSON(text []byte) error {
	var pairs [][2]float64
	if err := json.Unmarshal(text, &pairs); err != nil {
		return err
	}
	const longestMs, mostSamples = 1e9, 1e12
	*h = Histogram{}
	for _, pair := range pairs {
		ms, count := pair[0], pair[1]
		if ms <= 0 || ms > longestMs || count < 1 || count > mostSamples || count != math.Trunc(count) {
			return fmt.Errorf("a histogram has %v, which is not milliseconds and a count", pair)
		}
		(*h)[bucketOf(ms)] += int64(count)
	}
	return nil
}
