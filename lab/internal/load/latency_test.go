package load

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

func distributionOf(samples ...time.Duration) Distribution {
	var t tally
	for _, d := range samples {
		t.record(d)
	}
	return t.distribution()
}

func TestPercentilesAreByNearestRankWithinHalfAPercent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, count := range []int{1, 2, 200, 1001} {
		var samples []time.Duration
		for range count {
			samples = append(samples, time.Duration(math.Pow(10, 4+6*random.Float64())))
		}
		got := distributionOf(samples...)
		slices.Sort(samples)
		for percent, ms := range map[int]float64{50: got.P50Ms, 90: got.P90Ms, 99: got.P99Ms, 100: got.MaxMs} {
			if want := milliseconds(samples[(percent*count+99)/100-1]); math.Abs(ms/want-1) > 0.0056 {
				t.Errorf("p%d of %d samples is %v, not %v", percent, count, ms, want)
			}
		}
	}
}

func part(number int, samples ...time.Duration) *Result {
	r := &Result{Part: Part{number, 2}, Seconds: 10, UEs: 5, StartedAt: time.Unix(1e9, 0), Timeline: []Sample{{Seconds: 1, HandoversPerSecond: 3}}}
	r.Handovers = Handovers{Completed: len(samples), Failures: map[string]int{causeNoUE: 1}, Distribution: distributionOf(samples...)}
	return r
}

func TestPartsMergeThroughJSONToWhatOneGeneratorWouldHaveMeasured(t *testing.T) {
	var quick, slow []time.Duration
	for d := time.Microsecond; d < time.Minute; d += d/300 + 1 {
		if d < time.Second {
			quick = append(quick, d)
		} else {
			slow = append(slow, d)
		}
	}
	sent := []*Result{part(2, slow...), part(1, quick...)}
	sent[0].AMF = &AMF{CPUSeconds: 3}
	var parts []*Result
	if err := json.Unmarshal(must[[]byte](t)(json.Marshal(sent)), &parts); err != nil {
		t.Fatal(err)
	}
	r := must[*Result](t)(Merge(parts))
	if want := distributionOf(append(quick, slow...)...); !reflect.DeepEqual(r.Handovers.Distribution, want) {
		t.Errorf("got %+v, want %+v", r.Handovers.Latency, want.Latency)
	}
	if r.UEs != 10 || r.AMF.CPUSeconds != 3 || r.Handovers.Failures[causeNoUE] != 2 || r.Timeline[0].HandoversPerSecond != 6 {
		t.Errorf("%+v", r)
	}
}

func TestOnlyAllThePartsOfOneRunMerge(t *testing.T) {
	late, other := part(2), part(2)
	late.StartedAt, other.Via = late.StartedAt.Add(5*time.Second), Xn
	for want, parts := range map[string][]*Result{
		"2/2 is missing": {part(1)}, "1/2 is missing": {part(2)}, "1/2 is there twice": {part(1), part(1)},
		"5 s out of step": {part(1), late}, `--via "xn"`: {part(1), other},
	} {
		if _, err := Merge(parts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, text := range []string{"[[0,1]]", "[[1,-1]]", "[[1,0.5]]", "[[1e300,1]]", "{}"} {
		if json.Unmarshal([]byte(text), new(Histogram)) == nil {
			t.Errorf("%s is taken for a histogram", text)
		}
	}
}
