package scenario

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// play runs a built-in scenario, or the text of one, and needs it to go as expected.
func play(t *testing.T, nameOrText string, options Options) *Result {
	t.Helper()
	result := playAnyhow(t, nameOrText, options)
	if !result.OK {
		t.Errorf("%s", strings.Join(result.Failures, "\n"))
	}
	return result
}

func playAnyhow(t *testing.T, nameOrText string, options Options) *Result {
	t.Helper()
	s, err := Load(file(t, nameOrText))
	if err != nil {
		t.Fatal(err)
	}
	options.Dir = filepath.Join(t.TempDir(), "lab")
	if s.Name != "replayed-sib1" { // a busy machine must not make a real SIB1 stale
		options.Set = append(options.Set, "sib1.clockTolerance=10s")
	}
	result, err := s.Run(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	labtest.OurRaces(t, filepath.Join(options.Dir, "amf.log"))
	return result
}

func file(t *testing.T, nameOrText string) string {
	if !strings.Contains(nameOrText, "\n") {
		return nameOrText
	}
	path := filepath.Join(t.TempDir(), "mine.yaml")
	if err := os.WriteFile(path, []byte(nameOrText), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// These run side by side, as two labs must be able to.
func TestEveryAttackSucceedsWithoutItsDefenceAndFailsWithIt(t *testing.T) {
	all, err := Builtin()
	if err != nil || len(all) < 14 {
		t.Fatal(len(all), err)
	}
	for _, s := range all {
		for _, off := range []bool{false, true} {
			t.Run(s.Name+map[bool]string{true: " off", false: " on"}[off], func(t *testing.T) {
				t.Parallel()
				r := play(t, s.Name, Options{DefencesOff: off})
				want := 0
				if off {
					want = r.Attack.Attempts
				}
				if r.Attack.Succeeded != want || r.Packets.Sent == 0 || r.Packets.Answered != r.Packets.Sent || !off && r.Keys.Mismatched > 0 {
					t.Errorf("%+v", r.Rows())
				}
			})
		}
	}
}

func TestEveryFormOfADefenceHolds(t *testing.T) {
	for _, c := range []string{
		"rogue-handover baron.mechanism=2", "recover-other-cell baron.mechanism=2", "token-harvest baron.mechanism=2", "inter-amf baron.mechanism=2",
		"rogue-handover ue.makeBeforeBreak=true", "handover ue.makeBeforeBreak=true",
		"curious-source xn.nonces=ran", "curious-source xn.nonces=ue", "curious-source xn.t1=registration", "handover xn.nonces=ran xn.t1=registration",
		"curious-source baron.policy=off", "rogue-handover xn.policy=off", "forged-sib1 policy=prefer", "handover aka.bound=true",
	} {
		t.Run(c, func(t *testing.T) {
			t.Parallel()
			words := strings.Fields(c)
			if r := play(t, words[0], Options{Set: words[1:], UEs: 1}); r.Attack.Succeeded > 0 || r.Keys.Agreed == 0 {
				t.Errorf("%+v", r.Rows())
			}
		})
	}
}

func TestUnderPreferADowngradeIsServedAndCounted(t *testing.T) {
	t.Parallel()
	if r := play(t, "downgrade", Options{Set: []string{"policy=prefer"}}); r.Downgrades.Served < 6 || r.Downgrades.Refused > 0 {
		t.Errorf("%+v", r.Downgrades)
	}
}

const twoCells = "gnbs: [{name: a}, {name: b, x: 500}]\nsteps:\n  - {do: attach}\n"

// The threat model says so, and this keeps it true.
func TestALiveTwoWayRelayStillPasses(t *testing.T) {
	t.Parallel()
	if r := play(t, twoCells+"  - {do: rogue-handover, via: n2, to: b, answer: relay}\n", Options{}); r.Attack.Succeeded != 1 {
		t.Errorf("%+v", r.Attack)
	}
}

func TestServiceComesBackAfterAGNBAnAMFAndThePKGHaveDied(t *testing.T) {
	t.Parallel()
	r := play(t, "settings: {keys: {amfLifetime: 10s, cellLifetime: 10s}}\n"+twoCells+`
  - {do: kill-gnb, at: a}
  - {do: attach, at: b}
  - {do: start-gnb, at: a}
  - {do: stop-pkg}
  - {do: kill-amf}
  - {do: start-pkg}
  - {do: start-amf}
  - {do: attach, at: b}
  - {do: handover, via: xn, to: a}
`, Options{})
	if r.Handovers.Xn != 1 {
		t.Errorf("%+v", r.Handovers)
	}
}

func TestARotationOutlastsTheDeathOfEachParty(t *testing.T) {
	t.Parallel()
	r := play(t, "settings: {keys: {amfLifetime: 12s, cellLifetime: 8s}}\n"+twoCells+`
  - do: rotate-root
    for: 25s
    steps:
      - {do: stop-pkg}
      - {do: kill-amf}
      - {do: kill-gnb, at: b}
      - {do: start-pkg}
      - {do: start-amf}
      - {do: start-gnb, at: b}
      - {do: attach, at: a}
  - {do: handover, via: n2, to: b}
  - {do: handover, via: xn, to: a}
`, Options{})
	if r.Handovers.N2 != 1 || r.Handovers.Xn != 1 || r.SIB1.Rejected > 0 {
		t.Errorf("%+v", r.Rows())
	}
}

func TestAnExpectationThatFailsIsReportedWithItsLine(t *testing.T) {
	t.Parallel()
	r := playAnyhow(t, twoCells+"  - {do: refused-handover, via: n2, to: b}\n", Options{})
	if r.OK || len(r.Failures) != 1 || !strings.Contains(r.Failures[0], "line 4") || !strings.Contains(r.Failures[0], "not refused") {
		t.Errorf("%v", r.Failures)
	}
}

func TestTsharkReadsTheCaptureAndCountsAsWeDo(t *testing.T) {
	t.Parallel()
	tshark := testtool.Need(t, "tshark", "tshark")
	var capture bytes.Buffer
	r := play(t, "handover", Options{Pcap: &capture})
	path := filepath.Join(t.TempDir(), "n2.pcap")
	if err := os.WriteFile(path, capture.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	for filter, want := range map[string]int{
		"_ws.malformed || _ws.expert.severity == error || !ngap": 0,
		"ngap.HandoverNotify_element":                            r.Handovers.N2,
		"ngap.PathSwitchRequestAcknowledge_element":              r.Handovers.Xn,
	} {
		packets := testtool.Run(t, tshark, "-r", path, "-o", "sctp.checksum:CRC-32C", "-o", "ip.check_checksum:TRUE", "-Y", filter)
		if got := strings.Count(packets, "\n"); got != want {
			t.Errorf("%s: %d packets, want %d\n%.600s", filter, got, want, packets)
		}
	}
	if each := 10 * r.UEs; r.Handovers.N2 != each || r.Handovers.Xn != each || r.SIB1.OverheadBytes != 134 {
		t.Errorf("%+v", r.Rows())
	}
}

func TestABadFileIsRefusedWithItsLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		twoCells + "  - {do: fly}\n":                                                                        `mine.yaml:4: do: "fly" is not one of attach,`,
		twoCells + "  - {do: handover, to: b}\n":                                                            `mine.yaml:4: handover needs "via"`,
		twoCells + "  - {do: handover, via: x2, to: b}\n":                                                   `mine.yaml:4: via: "x2" is not one of n2, xn`,
		twoCells + "  - {do: handover, via: xn, to: z}\n":                                                   `to: "z" is not one of a, b, next`,
		twoCells + "  - {do: ping, to: b}\n":                                                                `ping does not take "to"`,
		twoCells + "  - {do: ping, colour: red}\n":                                                          `mine.yaml:4`,
		twoCells + "  - {do: kill-amf, amf: 2}\n":                                                           `no gNB connects to AMF 2`,
		twoCells + "  - {do: wait, for: -1s}\n":                                                             `mine.yaml:4`,
		"version: 2\n" + twoCells:                                                                           `this release reads version 1`,
		"gnbs: [{name: a}, {name: a}]\nsteps: [{do: attach}]\n":                                             `two gNBs are named "a"`,
		"gnbs: [{name: <b>}]\nsteps: [{do: attach}]\n":                                                      `gNB name "<b>"`,
		twoCells + "  - {do: repeat, times: 999, steps: [{do: repeat, times: 999, steps: [{do: ping}]}]}\n": `more than 100000 steps`,
		"no-such-scenario":                                                                                  "neither a built-in scenario nor a file",
	} {
		if _, err := Load(file(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func FuzzScenario(f *testing.F) {
	f.Add([]byte(twoCells + "  - {do: repeat, times: 2, steps: [{do: handover, via: n2, to: next}]}\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		s, err := Load(file(t, string(text)+"\n"))
		if err != nil {
			return
		}
		for _, step := range s.Steps {
			if kinds()[step.Do].run == nil || step.At != "" && s.site(step.At) < 0 {
				t.Fatalf("%v was let through", step)
			}
		}
	})
}
