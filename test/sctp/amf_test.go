package sctp

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/free5gc/ngap"
	"github.com/free5gc/sctp"

	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/internal/testtool"
)

const (
	amfPort = 38412

	// The NG Setup Request of test/testdata/registration.ngap.txt.
	ngSetupRequest = "00150044000004001b00090002f8395000000001005240170a00554552414e53494d2d676e622d3230382d39332d310066001000000000010002f839000010080102030015400140"

	// Its timeout leaves room for an emulated kernel on a busy machine.
	scenario = `
version: 1
summary: One handover of each kind
ues: 1
settings: {baron: {timeout: 10s}, sib1: {clockTolerance: 10s}}
gnbs: [{name: a, x: 0}, {name: b, x: 500}]
steps:
  - {do: attach, at: a}
  - {do: handover, via: n2, to: b}
  - {do: handover, via: xn, to: a}
`
)

// core is a running `cellproof lab up`.
type core struct {
	Dir, CoreFile string
	AMFs          []struct{ SCTP, StatusSocket string }
}

func startCore(t *testing.T) *core {
	cmd := exec.Command("cellproof", "lab", "up", "--json", "--addr", "127.0.0.1", "--dir", filepath.Join(t.TempDir(), "lab"),
		"--set", "policy=prefer") // for the gNB of setUp
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	var c core
	t.Cleanup(func() {
		check(t, cmd.Process.Signal(syscall.SIGTERM))
		if err := cmd.Wait(); err != nil || t.Failed() {
			t.Errorf("lab up: %v\n%s", err, testtool.Output(t, exec.Command("tail", "-n", "40", filepath.Join(c.Dir, "amf.log"))))
		}
	})
	check(t, json.NewDecoder(stdout).Decode(&c))

	file, err := os.ReadFile(c.CoreFile)
	check(t, err)
	file = regexp.MustCompile(`\bsocket: .*`).ReplaceAll(file, []byte("sctp: "+c.AMFs[0].SCTP))
	check(t, os.WriteFile(c.CoreFile, file, 0o600))
	return &c
}

func (c *core) status(t *testing.T) (report status.Report) {
	check(t, json.Unmarshal([]byte(testtool.Run(t, "cellproof", "status", "--json", "--socket", c.AMFs[0].StatusSocket)), &report))
	return report
}

func (c *core) awaitGNBs(t *testing.T, want int) {
	t.Helper()
	await(t, fmt.Sprintf("the AMF has %d gNBs", want), func() bool { return len(c.status(t).GNBs) == want })
}

// setUp connects a gNB that knows nothing of Cellproof.
func (c *core) setUp(t *testing.T) *sctp.SCTPConn {
	request, err := hex.DecodeString(ngSetupRequest)
	check(t, err)
	gnb := dialForeign(t, amfPort)
	_, err = gnb.SCTPWrite(request, &sctp.SndRcvInfo{PPID: ngap.PPID})
	check(t, err)
	c.awaitGNBs(t, 1)
	return gnb
}

func testAMF(t *testing.T) {
	c := startCore(t)
	t.Run("a gNB that hangs up is removed", func(t *testing.T) {
		check(t, c.setUp(t).Close())
		c.awaitGNBs(t, 0)
	})
	t.Run("a gNB that falls silent is removed", func(t *testing.T) {
		c.setUp(t)
		testtool.Run(t, "ip", "link", "set", "lo", "down")
		defer testtool.Run(t, "ip", "link", "set", "lo", "up")
		c.awaitGNBs(t, 0)
	})
	t.Run("keys and handovers travel with PPID 60, each on its stream", c.testHandovers)
}

func (c *core) testHandovers(t *testing.T) {
	wire := startTap(t, amfPort)
	file := filepath.Join(t.TempDir(), "scenario.yaml")
	check(t, os.WriteFile(file, []byte(strings.TrimSpace(scenario)), 0o600))
	var result struct{ Handovers struct{ N2, Xn int } }
	check(t, json.Unmarshal([]byte(testtool.Run(t, "cellproof", "lab", "run", file, "--core", c.CoreFile, "--json")), &result))
	if events := c.status(t).Events; result.Handovers.N2 != 1 || result.Handovers.Xn != 1 || events["key-issued"] < 2 {
		t.Errorf("handovers %+v, events %v", result.Handovers, events)
	}
	c.awaitGNBs(t, 0)

	// The procedure codes are those of TS 38.413 §9.4.7.
	for name, want := range map[string]sighting{
		"NG Setup Request":                {true, 60, 0x0015, false},
		"NG Setup Response":               {false, 60, 0x2015, false},
		"the key request":                 {true, 60, 0x001f, false},
		"the key grant":                   {false, 60, 0x001f, false},
		"Handover Required":               {true, 60, 0x000c, true},
		"Handover Request":                {false, 60, 0x000d, true},
		"Handover Notify":                 {true, 60, 0x000b, true},
		"UE Context Release Command":      {false, 60, 0x0029, true},
		"Path Switch Request":             {true, 60, 0x0019, true},
		"Path Switch Request Acknowledge": {false, 60, 0x2019, true},
	} {
		await(t, name+" is on the wire", func() bool { return wire.sightings()[want] > 0 })
	}
	for seen := range wire.sightings() {
		if seen.ppid != 60 {
			t.Errorf("on the wire: %v", seen)
		}
	}
}
