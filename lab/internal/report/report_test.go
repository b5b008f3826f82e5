package report

import (
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
)

func TestThePageMarksTheAttackAndKeepsTextAsText(t *testing.T) {
	const hostile = `<script>alert(1)</script>`
	var page strings.Builder
	err := Write(&page, &scenario.Result{Scenario: hostile, Summary: hostile, Failures: []string{hostile}, Trace: []scenario.Entry{
		{Step: "attach"},
		{Message: &sim.Message{From: "ue1", To: hostile, Name: "RRCSetupRequest"}},
		{Step: "rogue-handover " + hostile, Attack: true},
		{Message: &sim.Message{From: "rogue", To: "ue2", Name: "guessed token"}},
		{Node: "ue2", Notice: "rogue-detected", Text: hostile},
	}})
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{"<script": 0, "http": 0, `<details class="attack"`: 1, `<g class="hostile"`: 1, ">rogue detected<": 1, ">UE<": 1} {
		if got := strings.Count(page.String(), text); got != want {
			t.Errorf("%s is there %d times, want %d", text, got, want)
		}
	}
}
