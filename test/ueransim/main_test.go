// Package ueransim tests the UERANSIM patches. The tests named UERANSIM need
// built binaries, and judge by what those processes do.
package ueransim

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

const (
	repository = "../.."
	// Networks mostly wait, so more of them than there are cores can run at once.
	networksAtOnce = "7"
	pingWait       = 3 * time.Second
)

// The three sites.
const (
	siteA = iota
	siteB
	siteC
)

type (
	build   = network.Build
	options = network.Options
	keys    = network.Map
	message = network.Message
)

func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", networksAtOnce); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// needs skips a test whose binaries are not at hand, and makes it parallel
// unless it shares a running core.
func needs(t *testing.T, variables ...string) {
	needsBinaries(t, variables...)
	if !network.RunningCore() {
		t.Parallel()
	}
}

func needsBinaries(t *testing.T, variables ...string) {
	for _, variable := range append(variables, network.PatchedVariable) {
		if os.Getenv(variable) == "" {
			t.Skipf("%s does not name a directory of binaries; see docs/ueransim.md", variable)
		}
	}
}

// scenario runs body as a subtest, beside others unless they share a running core.
func scenario(t *testing.T, name string, o options, body func(*testing.T, *network.Network)) {
	t.Run(name, func(t *testing.T) {
		if !network.RunningCore() {
			t.Parallel()
		}
		isolate(t, o, body)
	})
}

// isolate runs body on a core of its own. For the namespaces, it runs the test
// binary again with only this test selected.
func isolate(t *testing.T, o options, body func(*testing.T, *network.Network)) {
	if network.Inside() {
		body(t, network.Start(t, repository, o))
		return
	}
	if network.RunningCore() && !o.AnyCore {
		t.Skip("this scenario needs a core of its own, and CELLPROOF_CORE names a running one")
	}
	only := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	output, err := network.Isolated("-test.v", "-test.timeout=5m", "-test.run="+only,
		fmt.Sprint("-faults.seed=", *seed), fmt.Sprint("-faults.all=", *allFaults)).CombinedOutput()
	for line := range strings.Lines(string(output)) {
		if line = strings.TrimSpace(line); !framing.MatchString(line) {
			_, _ = t.Output().Write([]byte(line + "\n"))
		}
	}
	if err == nil && strings.Contains(string(output), "--- SKIP: "+t.Name()+" ") {
		t.SkipNow()
	}
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()+" ") {
		t.Fatalf("in its namespace: %v", err)
	}
}

var framing = regexp.MustCompile(`^(=== |--- (PASS|FAIL|SKIP)|PASS$|FAIL$|$)`)

// connected starts three gNBs, and a UE that has service at the first.
func connected(n *network.Network) ([]*network.GNB, *network.UE) {
	gnbs := n.StartGNBs(build{}, build{}, build{})
	return gnbs, n.StartUE(0, build{})
}

func handoverCommand(via string, to *network.GNB) string {
	return "handover all " + via + " " + network.Hex(to.NCI)
}

// order tells a gNB to hand its UEs over, once they have reported to it.
func order(n *network.Network, from *network.GNB, via string, to *network.GNB) {
	n.Await("the gNB to take the order", func() bool {
		_, err := from.TryCLI(handoverCommand(via, to))
		return err == nil
	})
}

// handOver moves a gNB's only UE, and checks that it has service at the target.
func handOver(t *testing.T, n *network.Network, ue *network.UE, from *network.GNB, via string, to *network.GNB) {
	t.Helper()
	before := to.Events("handover-" + via)
	order(n, from, via, to)
	to.AwaitEvents("handover-"+via, before+1)
	n.Await("the source to be released", func() bool { return len(from.UEs()) == 0 })
	servedBy(t, ue, to)
}

// servedBy checks that one ping is answered, and that both ends hold one key.
func servedBy(t *testing.T, ue *network.UE, gnb *network.GNB) {
	t.Helper()
	if !ue.Ping(pingWait) {
		t.Fatalf("no answer to a ping in cell %#x", gnb.NCI)
	}
	if p := ue.Protection(); p.NCI != gnb.NCI || p.KeyCheck == "" || !slices.Contains(gnb.KeyChecks(), p.KeyCheck) {
		t.Fatalf("the UE is in cell %#x with key %q; cell %#x has the keys %q", p.NCI, p.KeyCheck, gnb.NCI, gnb.KeyChecks())
	}
}

// release sends a gNB's only UE to idle.
func release(n *network.Network, ue *network.UE, gnb *network.GNB) {
	for _, id := range gnb.UEs() {
		_, _ = gnb.TryCLI(fmt.Sprint("ue-release ", id)) // its inactivity timer may have come first
	}
	n.Await("the UE to be idle", func() bool { return ue.Status().CM == "CM-IDLE" && len(gnb.UEs()) == 0 })
}

// eavesdrop records what is on the air in one cell, as anyone with an antenna could.
func eavesdrop(n *network.Network, site int) func() []message {
	return n.Tap.Record(func(m message) bool { return m.Link == network.Air && m.Site == site })
}

func equal[V comparable](t *testing.T, what string, got, want V) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
