package report

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
	"github.com/free5gc/amf/cellproof/lab/internal/page"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// tour has three UEs at once in every kind of procedure.
var tour = playOnce(`
ues: 3
gnbs: [{name: a}, {name: b, x: 500}, {name: c, x: 250, y: 430, amfs: [2]}]
steps:
  - {do: attach, at: a}
  - {do: handover, via: xn, to: b}
  - {do: handover, via: n2, to: a}
  - {do: rogue-handover, via: xn, to: b, answer: harvest}
  - {do: wear-chain, to: b, by: refusal, times: 1}
  - {do: page}
  - {do: handover, via: n2, to: c}
  - {do: open-session, session: 2}
  - {do: deregister}
`, "baron.timeout=5s")

// stalled has a gap on the uplink while the UE waits for a rogue to prove itself.
var stalled = playOnce(`
gnbs: [{name: a}, {name: b, x: 500}]
steps:
  - {do: attach}
  - {do: stream, direction: up, lossy: true, steps: [{do: rogue-handover, via: n2, to: b, answer: silent}]}
`)

const listens = `
gnbs: [{name: a}, {name: b, x: 500}]
steps: [{do: attach}, {do: curious-source, via: xn, to: b}]
`

var breached, defended = playOnce(listens, "policy=off"), playOnce(listens, "baron.timeout=5s")

// long fails in a step that is far beyond what a trace keeps of a run's start.
var long = playOnce(`
ues: 2
gnbs: [{name: a}, {name: b, x: 500}]
steps:
  - {do: attach}
  - {do: repeat, times: 4000, steps: [{do: wait, for: 1ns}]}
  - {do: refused-handover, via: xn, to: b}
`, "baron.timeout=5s")

// playOnce returns a function that gives each test a shallow copy of one run's result.
func playOnce(text string, set ...string) func(*testing.T) *scenario.Result {
	play := sync.OnceValues(func() (*scenario.Result, error) {
		dir, err := os.MkdirTemp("", "cellproof-")
		if err != nil {
			return nil, err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		path := filepath.Join(dir, "mine.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			return nil, err
		}
		s, err := scenario.Load(path)
		if err != nil {
			return nil, err
		}
		// A busy machine must not make a real SIB1 stale.
		return s.Run(context.Background(), scenario.Options{Trace: true, Set: append(set, "sib1.clockTolerance=10s")})
	})
	return func(t *testing.T) *scenario.Result {
		t.Helper()
		result, err := play()
		if err != nil {
			t.Fatal(err)
		}
		if !result.OK && !strings.Contains(text, "refused-handover") {
			t.Fatal(result.Failures)
		}
		return new(*result)
	}
}

var testOrigin = page.Origin{Version: "v1.2.3", Date: time.Date(2026, 3, 4, 5, 6, 7, 0, time.UTC), Args: []string{"/usr/bin/cellproof", "lab", "run", "my file.yaml"}}

func of(runs ...*scenario.Result) Scenario { return Scenario{Runs: runs} }

func written(t *testing.T, origin page.Origin, scenarios ...Scenario) string {
	t.Helper()
	var text strings.Builder
	if err := Write(&text, origin, scenarios...); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func saved(t *testing.T, origin page.Origin, scenarios ...Scenario) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, []byte(written(t, origin, scenarios...)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
