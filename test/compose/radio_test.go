package compose

import (
	"bufio"
	"encoding/json"
	"io"
	"slices"
	"strings"
)

// timeout is baron.timeout, for every party.
const timeout = "2s"

// radioNetwork has the gNBs a and c at amf1, and b at amf2.
const radioNetwork = `ues: 2
settings: {baron: {timeout: ` + timeout + `}, sib1: {clockTolerance: 30s}}
gnbs:
  - {name: a, x: 0, amfs: [1]}
  - {name: b, x: 500, amfs: [2]}
  - {name: c, x: 250, y: 430, amfs: [1]}
steps:
`

// outcome is part of the JSON of `lab run`.
type outcome struct {
	Failures  []string
	Handovers struct{ N2, Xn, Failed int }
	Attack    struct{ Attempts, Succeeded, Recovered int }
}

// keyless is the failure of a run in which an AMF was down, or refused a gNB, for
// longer than a cell's key lasted.
const keyless = "a cell was left without a key"

// expect fails the test if the run had any other failure than these.
func (o outcome) expect(p project, tolerated ...string) outcome {
	p.Helper()
	if left := slices.DeleteFunc(o.Failures, func(f string) bool { return slices.Contains(tolerated, f) }); len(left) > 0 {
		p.Fatalf("the radio reports %q", left)
	}
	return o
}

// radio plays gNBs and UEs in a container. A string is scenario steps, with a
// semicolon between them, and a function runs while the radio pauses.
func (p project) radio(flags string, script ...any) (result outcome) {
	p.Helper()
	scenario, pauses := radioNetwork, []func(){}
	for _, part := range script {
		if action, pause := part.(func()); pause {
			pauses, part = append(pauses, action), "pause"
		}
		for step := range strings.SplitSeq(part.(string), ";") {
			scenario += "  - {do: " + step + "}\n"
		}
	}
	p.write("radio/scenario.yaml", scenario)
	cmd := p.command(append([]string{
		"docker", "run", "--rm", "--interactive", "--no-healthcheck", "--label", projectLabel + "=" + p.name, "--user", p.variables["CELLPROOF_USER"],
		"--network", p.name + "_sbi", "--network-alias", "radio.test", "--dns", "127.0.0.1",
		"--volume", p.path("radio") + ":/radio:ro", "--volume", p.path("n2") + ":/n2",
		p.variables["CELLPROOF_IMAGE"], "lab", "run", "/radio/scenario.yaml", "--core", "/radio/core.yaml", "--json",
	}, strings.Fields(flags)...)...)
	var output strings.Builder
	cmd.Stdout = &output
	enter, err := cmd.StdinPipe()
	p.check(err)
	defer enter.Close() //nolint:errcheck // it ends a radio whose test has failed
	progress, err := cmd.StderrPipe()
	p.check(err)
	p.check(cmd.Start())
	for lines := bufio.NewScanner(progress); lines.Scan(); {
		if !strings.HasPrefix(lines.Text(), "Press Enter") {
			p.Log(lines.Text())
			continue
		}
		pauses[0]()
		pauses = pauses[1:]
		_, err := io.WriteString(enter, "\n")
		p.check(err)
	}
	if ended := cmd.Wait(); json.Unmarshal([]byte(output.String()), &result) != nil {
		p.Fatalf("the radio gave no result: %v", ended)
	}
	return result
}
