// Package runningcore runs the lab's gNBs and UEs against a core that is already
// running, such as free5GC. See docs/operations.md.
package runningcore

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

const coreVariable = "CELLPROOF_CORE"

func coreFile(t *testing.T) string {
	file := os.Getenv(coreVariable)
	if file == "" {
		t.Skipf("%s does not name a running core's file, such as config/core.yaml", coreVariable)
	}
	return file
}

// The core's UPF must carry packets from one UE to another.
func TestPagingAfterMovesBetweenAMFs(t *testing.T) {
	file := coreFile(t)
	if countAMFs(t, file) < 2 {
		t.Skipf("%s has only one AMF", file)
	}
	var result struct {
		Handovers struct{ N2 int }
		Paging    struct{ Answered int }
	}
	output := testtool.Run(t, testtool.Build(t), "lab", "run", "testdata/paging-after-moves.yaml", "--core", file, "--json")
	if err := json.Unmarshal([]byte(output), &result); err != nil {
		t.Fatal(err)
	}
	if result.Handovers.N2 != 4 || result.Paging.Answered != 8 {
		t.Errorf("got %+v, want 4 handovers and 8 pagings", result)
	}
}

func TestRunningCore(t *testing.T) {
	file, cellproof := coreFile(t), testtool.Build(t)
	type counts struct{ n2, xn, recovered int }
	// These are for two UEs, and one at a time, as they share subscribers and gNBs.
	for _, scenario := range []struct {
		name string
		want counts
	}{
		{"handover", counts{20, 20, 0}},
		{"rogue-handover", counts{2, 0, 8}},
		{"recover-other-cell", counts{0, 2, 4}},
		{"idle-mobility", counts{6, 6, 0}},
		{"inter-amf", counts{22, 4, 2}},
		{"recover-other-amf", counts{2, 2, 4}},
	} {
		t.Run(scenario.name, func(t *testing.T) {
			if strings.HasSuffix(scenario.name, "-amf") && countAMFs(t, file) < 2 {
				t.Skipf("%s has only one AMF", file)
			}
			var result struct {
				Handovers struct{ N2, Xn int }
				Attack    struct{ Recovered int }
			}
			output := testtool.Run(t, cellproof, "lab", "run", scenario.name, "--core", file, "--ues", "2", "--json")
			if err := json.Unmarshal([]byte(output), &result); err != nil {
				t.Fatal(err)
			}
			if got := (counts{result.Handovers.N2, result.Handovers.Xn, result.Attack.Recovered}); got != scenario.want {
				t.Errorf("got %+v, want %+v", got, scenario.want)
			}
		})
	}
}

func countAMFs(t *testing.T, file string) int {
	var core struct{ AMFs []any }
	data, err := os.ReadFile(file)
	if err == nil {
		err = yaml.Unmarshal(data, &core)
	}
	if err != nil {
		t.Fatal(err)
	}
	return len(core.AMFs)
}
