package load

import (
	"encoding/csv"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestTheGeneratorOwnsUpToBeingTheBottleneck(t *testing.T) {
	cores := float64(runtime.NumCPU())
	for name, c := range map[string]struct {
		lagMs, p99Ms, cpu float64
		want              bool
	}{
		"all is well":     {1, 1.5, 0.1, false},
		"the AMF is slow": {20, 500, 0.1, false},
		"it starts late":  {400, 500, 0.1, true},
		"no CPU to spare": {1, 500, cores, true},
	} {
		r := Result{Seconds: 1, Generator: Generator{CPUSeconds: c.cpu / 2, LagP99Ms: c.lagMs}, AMF: &AMF{CPUSeconds: c.cpu / 2}}
		r.Handovers.P99Ms = c.p99Ms
		r.judgeGenerator()
		var table strings.Builder
		if err := WriteTable(&table, &Study{Runs: []*Result{&r}}); err != nil || strings.Contains(table.String(), "bottleneck") != c.want {
			t.Errorf("%s (%v):\n%s", name, err, &table)
		}
	}
}

func example() *Result {
	return &Result{
		Defences: On, Cells: 30, KeyLifetimeSeconds: 600, Seconds: 2, AMF: &AMF{CPUSeconds: 0.5, RSSBytes: 1 << 26},
		Handovers: Handovers{Offered: 9, Completed: 8, Failed: 1, Failures: map[string]int{"<script>alert(1)</script>": 1}},
		Timeline:  []Sample{{Seconds: 1}, {Seconds: 2, HandoversPerSecond: 8}}, Storm: &Storm{KeysIssued: 30},
	}
}

func TestCSVHasItsFiguresUnderTheirHeadings(t *testing.T) {
	var b strings.Builder
	if err := WriteCSV(&b, []*Result{example()}); err != nil {
		t.Fatal(err)
	}
	records := must[[][]string](t)(csv.NewReader(strings.NewReader(b.String())).ReadAll())
	for heading, want := range map[string][2]string{
		"phase": {"steady", "storm"}, "keyLifetimeSeconds": {"600", "600"}, "completed": {"8", "0"},
		"keysIssued": {"0", "30"}, "amfRssBytes": {"67108864", ""},
	} {
		if i := slices.Index(records[0], heading); [2]string{records[1][i], records[2][i]} != want {
			t.Errorf("%s is not %q in\n%s", heading, want, &b)
		}
	}
}
