package scenario

import (
	"strings"
	"testing"
)

// patient keeps a busy machine from running out the timers behind the end markers.
var patient = []string{"baron.timeout=10s"}

func TestTCPRunsBothWaysAcrossHandovers(t *testing.T) {
	t.Parallel()
	r := play(t, "tcp-handover", Options{Set: patient})
	if r.Handovers.N2 != 10 || r.Handovers.Xn != 10 || r.TCP[up].Bytes < defaultBytes || r.TCP[down].Bytes < defaultBytes {
		t.Errorf("%+v", r.Rows())
	}
	t.Logf("longest stall: %.3f s up, %.3f s down", r.TCP[up].LongestStall, r.TCP[down].LongestStall)
}

func TestWithoutForwardingAHandoverLosesPackets(t *testing.T) {
	t.Parallel()
	r := playAnyhow(t, twoCells+`
  - do: stream
    every: 1ms
    steps: [{do: repeat, times: 10, steps: [{do: handover, via: n2, to: next}, {do: handover, via: xn, to: next}]}]
`, Options{Set: append([]string{"gnb.forwarding=false"}, patient...)})
	if r.OK || r.Stream[down].Lost == 0 || !strings.Contains(r.Failures[0], "line 5, stream") {
		t.Errorf("%v %+v", r.Failures, r.Rows())
	}
}

func TestEverySessionKeepsItsPacketsAcrossHandovers(t *testing.T) {
	t.Parallel()
	r := play(t, "gnbs: [{name: a}, {name: b, x: 500}, {name: c, y: 500, amfs: [2]}]"+`
steps:
  - {do: attach}
  - {do: open-session, session: 2, slice: 1/112233}
  - do: stream
    steps:
      - do: stream
        session: 2
        steps:
          - do: repeat
            times: 3
            steps: [{do: handover, via: xn, to: b}, {do: handover, via: n2, to: c}, {do: handover, via: n2, to: a}]
  - {do: handover, via: n2, to: c}
  - {do: page, session: 2}
  - {do: release-session, session: 2, from: network}
`, Options{Set: patient})
	if r.Stream[down].Sent < 2 || r.Paging.Answered != 1 {
		t.Errorf("%+v", r.Rows())
	}
}

func TestADownlinkStreamBringsAnIdleUEBack(t *testing.T) {
	t.Parallel()
	r := play(t, twoCells+"  - {do: idle}\n  - {do: stream, direction: down, for: 200ms}\n  - {do: handover, via: xn, to: b}\n", Options{})
	if r.Stream[up] != nil || r.Stream[down].Sent == 0 {
		t.Errorf("%+v", r.Rows())
	}
}
