package scenario

import (
	"strings"
	"testing"
)

const (
	row    = "gnbs: [{name: a}, {name: b, x: 900}, {name: c, x: 1800}]\nsteps:\n"
	attach = "- {do: attach}\n"
)

func TestAStepThatCannotSucceedIsNamedWhenTheFileIsRead(t *testing.T) {
	for text, want := range map[string]string{
		row + "- {do: ping}\n": "mine.yaml:3: ping: the UEs are not registered",
		row + attach + "- {do: deregister}\n- {do: reauthenticate}\n":                         "mine.yaml:5: reauthenticate: the UEs are not registered",
		row + attach + "- {do: idle}\n- {do: handover, via: n2, to: b}\n":                     "the UEs are idle",
		row + attach + "- {do: release-session}\n- {do: ping}\n":                              "released their last PDU session",
		row + attach + "- {do: tcp, session: 2}\n":                                            "no PDU session 2",
		row + attach + "- {do: handover, via: xn, to: c}\n":                                   `mine.yaml:4: handover via=xn to=c: "c" is out of range of "a", 1800 m away`,
		row + attach + "- {do: refused-handover, via: n2, to: c}\n":                           "out of range",
		row + attach + "- {do: rogue-handover, via: n2, to: a, answer: guess}\n":              `at "a" already`,
		row + attach + "- {do: repeat, times: 3, steps: {do: handover, via: n2, to: next}}\n": `in round 3, handover via=n2 to=next: "a" is out of range of "c"`,
		row + attach + "- {do: kill-gnb, at: b}\n- {do: handover, via: xn, to: b}\n":          `"b" has been killed`,
		row + "- {do: kill-amf}\n" + attach:                                                   "hear no gNB that is running and has a running AMF",
		row + "- {do: rogue-cell, at: a, sib1: partner}\n":                                    `needs "plmn"`,
		row + "- {do: atach}\n":           `did you mean "attach"?`,
		"stockAmfs: [2]\n" + row + attach: "stockAmfs: no gNB connects to AMF 2",
		"gnbs: [{name: a}, {name: b}]\nsteps:\n" + attach + "- {do: handover, via: n2, to: b}\n":                                `"a" and "b" stand at one place`,
		"gnbs: [{name: a, power: 90}, {name: b, x: 900, power: -40}]\nsteps:\n" + attach + "- {do: handover, via: n2, to: b}\n": `"b" is no louder than "a"`,
	} {
		if _, err := Load(file(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestWhatMayWorkIsLeftToTheRun(t *testing.T) {
	for _, text := range []string{
		row + "- {do: Attach}\n- {do: handover, via: Xn, to: b}\n",
		"summary: ${UNSET}\n" + row + "- {do: idle}\n- {do: deregister}\n",
		row + attach + "- {do: idle}\n- {do: move, to: c}\n- {do: ping}\n- {do: handover, via: n2, to: b}\n",
		row + attach + "- {do: move, to: b}\n- {do: handover, via: n2, to: b}\n",
		row + attach + "- {do: tcp, steps: [{do: idle}, {do: wait, for: 1s}, {do: handover, via: n2, to: b}]}\n",
		row + attach + "- {do: kill-gnb, at: a}\n" + attach + "- {do: start-gnb, at: a}\n- {do: handover, via: n2, to: a}\n",
	} {
		if _, err := Load(file(t, text)); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestWhatTheCommandLineRulesOutIsNamedBeforeTheRun(t *testing.T) {
	for _, c := range []struct {
		step    string
		options Options
		want    string
	}{
		{"stop-pkg", Options{Core: "absent.yaml"}, "line 4, stop-pkg: this needs the lab's own core"},
		{"page, from: ue", Options{}, "needs two UEs"},
		{"stream, for: 1s, every: 1ms", Options{UEs: 20}, `"every" must be at least 2ms`},
	} {
		s, err := Load(file(t, row+attach+"- {do: "+c.step+"}\n"))
		if err == nil {
			_, err = s.Run(t.Context(), c.options)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v", c.step, err)
		}
	}
}

// After a move, only the run knows which gNB the UEs have.
func TestATargetFoundOutOfRangeInTheRunIsNamedAndCounted(t *testing.T) {
	t.Parallel()
	r := playAnyhow(t, row+attach+"- {do: move, to: b}\n- {do: handover, via: xn, to: c}\n", Options{})
	if r.Handovers.Failed != 1 || len(r.Failures) != 1 || !strings.Contains(r.Failures[0], `out of its gNB's range: "a"`) {
		t.Errorf("%+v: %v", r.Handovers, r.Failures)
	}
}
