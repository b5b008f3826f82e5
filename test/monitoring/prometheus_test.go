// Package monitoring tests the alert rules, the dashboard and the dissector in
// config/ against what a running AMF really sends.
package monitoring

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

const (
	alertsFile    = "../../config/prometheus/alerts.yaml"
	dashboardFile = "../../config/grafana/dashboard.json"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	check(t, json.Unmarshal([]byte(read(t, dashboardFile)), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	if queries == nil {
		t.Fatal("the dashboard has no query")
	}
	return queries
}

func TestAlertsFireForTheirCause(t *testing.T) {
	const cases = "testdata/alerts_test.yaml"
	promtool := testtool.Need(t, "promtool", "prometheus")
	testtool.Run(t, promtool, "check", "rules", "--lint-fatal", alertsFile)
	testtool.Run(t, promtool, "test", "rules", cases)
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, alertsFile), -1) {
		if !strings.Contains(read(t, cases), "alertname: "+alert[1]+"\n") {
			t.Errorf("%s has no test", alert[1])
		}
	}
}

func TestDashboardQueriesArePromQL(t *testing.T) {
	rules := "groups:\n- name: dashboard\n  rules:\n"
	variables := strings.NewReplacer("$__rate_interval", "1m", "$__range", "6h")
	for i, query := range dashboardQueries(t) {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, variables.Replace(query))
	}
	testtool.Run(t, testtool.Need(t, "promtool", "prometheus"), "check", "rules", write(t, filepath.Join(t.TempDir(), "rules.yaml"), rules))
}

func TestTheAMFExportsWhatIsQueried(t *testing.T) {
	exported := "\n" + scrapeBusyAMF(t)
	queries := read(t, alertsFile) + strings.Join(dashboardQueries(t), "\n")
	for _, name := range regexp.MustCompile(`free5gc_\w+`).FindAllString(queries, -1) {
		if !regexp.MustCompile(`\n` + name + `[ {]`).MatchString(exported) {
			t.Errorf("the AMF does not export %s", name)
		}
	}
	for _, matcher := range regexp.MustCompile(`event=~?"(.*?)"`).FindAllStringSubmatch(queries, -1) {
		for event := range strings.SplitSeq(matcher[1], "|") {
			if !strings.Contains(exported, `event="`+event+`"`) {
				t.Errorf("the AMF does not count the event %q", event)
			}
		}
	}
	manual := read(t, "../../docs/operations.md")
	for _, event := range regexp.MustCompile(`cellproof_events_total\{.*event="(.*?)"`).FindAllStringSubmatch(exported, -1) {
		if !strings.Contains(manual, "`"+event[1]+"`") {
			t.Errorf("docs/operations.md does not explain the event %q", event[1])
		}
	}
	// One of ours and one of free5GC's, which the handovers must have moved.
	for _, counter := range []string{`free5gc_cellproof_events_total\{.*"token-issued"`, `free5gc_ngap_\w+_total\{`} {
		if !regexp.MustCompile(`\n` + counter + `.*\} [1-9]`).MatchString(exported) {
			t.Errorf("no counter like %s is above zero", counter)
		}
	}
}
