package report

import (
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/page"
)

func TestAnAttackThatSucceedsIsNeverGoodNews(t *testing.T) {
	relayed := defended(t)
	relayed.Attack.Succeeded = 1
	quiet := defended(t)
	quiet.Attack.Attempts = 0
	for _, c := range []struct {
		scenarios []Scenario
		tone      page.Tone
		headline  string
	}{
		{[]Scenario{of(defended(t))}, page.Good, "Defended: the attack failed"},
		{[]Scenario{of(breached(t))}, page.Breached, "Not defended: the attack succeeded"},
		{[]Scenario{of(relayed)}, page.Breached, "Not defended: the attack succeeded"},
		{[]Scenario{of(quiet)}, page.Neutral, "Ran as expected"},
		{[]Scenario{of(long(t))}, page.Failed, "Failed at step 4002: refused-handover via=xn to=b"},
		{[]Scenario{of(breached(t), defended(t))}, page.Good, "With the defences, the attack failed"},
		{[]Scenario{of(breached(t), relayed), of(breached(t), defended(t))}, page.Breached, "With the defences, 1 of 2 attacks succeeded"},
		{[]Scenario{of(long(t), defended(t))}, page.Failed, "Failed at step 4002: refused-handover via=xn to=b"},
	} {
		if v := judgeAll(c.scenarios); v.Tone != c.tone || v.Headline != c.headline {
			t.Errorf("%v, %q; want %v, %q", v.Tone, v.Headline, c.tone, c.headline)
		}
	}
}

func TestTheVerdictAndItsOriginComeFirstAndNeedNoScript(t *testing.T) {
	_, rest, _ := strings.Cut(written(t, testOrigin, of(breached(t))), "<body>")
	rest, _, _ = strings.Cut(rest, "<script")
	for _, text := range []string{`class="verdict breached"`, "v1.2.3", "2026-03-04 05:06:07 UTC", "cellproof lab run &#39;my file.yaml&#39;", "1 tried, 1 succeeded"} {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			t.Fatalf("%q is missing, or out of order", text)
		}
	}
}

func TestAFailureNamesItsStepAndItsUE(t *testing.T) {
	if failures := long(t).Trace.Failures; len(failures) != 1 || failures[0].Step != 4002 || failures[0].Subject != "ue1" {
		t.Errorf("%+v", failures)
	}
}
