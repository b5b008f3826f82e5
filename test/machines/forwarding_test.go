package machines

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/ueext"
)

// eachWay runs a story over N2 and Xn, for a UE with one link and with two, under
// many seeds. It returns the runs in which a packet was lost, doubled or reordered.
func eachWay(t *testing.T, story func(p *pipes, via prim.Kind)) (faults []error) {
	const seeds = 8
	for name, via := range map[string]prim.Kind{"N2": prim.StartN2Handover, "Xn": prim.StartXnHandover} {
		for run := range uint64(2 * seeds) {
			p := newPipes(t, run, func(c *ueext.Config) { c.MakeBeforeBreak = run%2 == 1 })
			story(p, via)
			which := fmt.Sprintf("%s, seed %d, make-before-break %t", name, run, run%2 == 1)
			if p.wait(4*timeout, 1); p.notices[prim.NoticeHandoverDone] != 1 || p.path != target {
				t.Fatalf("%s: the UE did not move: %v", which, p.notices)
			}
			for id := range p.gnbs {
				if status := p.gnbStatus(id); !strings.Contains(status, "procedures-in-progress: 0\nbytes-held: 0\n") {
					t.Errorf("%s: gNB %d is left with\n%s", which, id, status)
				}
			}
			if err := errors.Join(p.up.fault(), p.down.fault()); err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", which, err))
			}
		}
	}
	return faults
}

func (p *pipes) gnbStatus(id uint64) string {
	return p.gnbs[id].Handle(p.now, prim.Message{Kind: prim.Status})[0].Text
}

func handOver(p *pipes, via prim.Kind) {
	p.start(via)
	p.flow(40)
}

func losing(kinds ...prim.Kind) func(prim.Message) bool {
	return func(m prim.Message) bool { return slices.Contains(kinds, m.Kind) }
}

func TestHandoverLosesNothing(t *testing.T) {
	for name, story := range map[string]func(*pipes, prim.Kind){
		"undisturbed": func(p *pipes, via prim.Kind) {
			if handOver(p, via); errors.Join(p.up.fault(), p.down.fault()) != nil || len(p.sent(source, prim.Forget, false)) != 1 {
				p.t.Error("the handover had to wait for a timer")
			}
		},
		"without end markers from the UPF": func(p *pipes, via prim.Kind) {
			p.noEndMarkers = true
			p.start(via)
			p.flow(20)
			p.wait(timeout/5, 1)
		},
		"without the status transfer and the forwarded end markers": func(p *pipes, via prim.Kind) {
			p.lose = losing(prim.NGStatusTransfer, prim.ForwardEnd)
			handOver(p, via)
		},
		"when the command is lost": func(p *pipes, via prim.Kind) {
			p.lose = func(m prim.Message) bool { return m.Kind == prim.Transmit && p.lastRRC == prim.RRCReconfiguration }
			p.start(via)
			p.flow(20)
			p.wait(timeout, 2)
		},
		"over a rogue's detour": func(p *pipes, via prim.Kind) {
			p.broadcast(target, rogue, -60)
			p.start(via)
			p.flow(20)
			if p.wait(timeout, 2); p.notices[prim.NoticeRecovered] != 2 {
				p.t.Fatalf("the UE did not come back: %v", p.notices)
			}
			p.broadcast(target, target, -65)
			handOver(p, via)
		},
	} {
		t.Run(name, func(t *testing.T) {
			if faults := eachWay(t, story); faults != nil {
				t.Error(errors.Join(faults...))
			}
		})
	}
}

func TestTimersWaitForASourceThatIsBehind(t *testing.T) {
	p := newPipes(t, 1, nil)
	p.noEndMarkers = true
	p.start(prim.StartN2Handover)
	p.flow(0)
	var backlog []prim.Message
	for range 5 {
		backlog = append(backlog, p.down.next(twoSessions[0]))
	}
	p.toGNB("n3", target, p.down.next(twoSessions[0]))
	for _, packet := range backlog {
		p.wait(timeout*2/5, 0)
		p.toGNB("n3", source, packet)
	}
	if p.wait(timeout*3/5, 0); p.down.fault() != nil {
		t.Error(p.down.fault())
	}
}

func TestWithoutForwardingTheUEMovesAndLosesPackets(t *testing.T) {
	for name, setUp := range map[string]func(*pipes){
		"a target that offers no tunnel": func(p *pipes) { p.noTunnels = true },
		"an SMF that passes on none":     func(p *pipes) { p.smfKeepsTunnels = true },
	} {
		if eachWay(t, func(p *pipes, via prim.Kind) { setUp(p); handOver(p, via) }) == nil {
			t.Errorf("with %s, nothing was lost", name)
		}
	}
}

func TestTheStatusTransferLetsTheUplinkGoBeforeThePathHasSwitched(t *testing.T) {
	for _, withStatus := range []bool{true, false} {
		p := newPipes(t, 1, nil)
		if p.lose = losing(prim.NGHandoverNotify); !withStatus {
			p.lose = losing(prim.NGHandoverNotify, prim.NGStatusTransfer)
		}
		p.start(prim.StartN2Handover)
		p.flow(0)
		if p.flow(5); (p.up.fault() == nil) != withStatus || p.down.fault() != nil {
			t.Errorf("status transfer %t: uplink: %v; downlink: %v", withStatus, p.up.fault(), p.down.fault())
		}
	}
}

func TestNoForwardedPacketTravelsUnderTheInterimKey(t *testing.T) {
	p := newPipes(t, 1, nil)
	handOver(p, prim.StartXnHandover)
	frames := p.sent(target, prim.Transmit, true)
	if len(p.sent(source, prim.Forward, true)) == 0 || len(frames) == 0 {
		t.Fatal("nothing was forwarded")
	}
	for _, frame := range frames {
		if _, err := pdcp.New(interim, pdcp.UE).Open(frame.Bearer, frame.Data); err == nil {
			t.Fatal("the source can read a packet")
		}
	}
}

func TestTheSourceCanForwardNothingAfterItsEndMarkerOrAsSignalling(t *testing.T) {
	p := newPipes(t, 1, nil)
	p.lose = func(m prim.Message) bool { return m.Kind == prim.ForwardEnd && m.Bearer == twoSessions[0] }
	handOver(p, prim.StartXnHandover)
	passes := func(bearer uint8) bool {
		return len(p.gnbs[target].Handle(p.now, prim.Message{Kind: prim.Forward, UE: p.contexts[target], Bearer: bearer, Data: []byte{1}})) > 0
	}
	if !passes(twoSessions[0]) || passes(twoSessions[1]) || passes(prim.Signalling) || passes(200) {
		t.Error("only the tunnel that is still open may pass a packet")
	}
	if p.wait(3*timeout, 0); passes(twoSessions[0]) {
		t.Error("a tunnel stays open for ever")
	}
}

func TestTheNextHandoverWaitsForTheLastOnesPackets(t *testing.T) {
	p := newPipes(t, 1, nil)
	p.lose = losing(prim.ForwardEnd, prim.NGHandoverRequired)
	handOver(p, prim.StartXnHandover)
	p.raise(target, prim.Message{Kind: prim.StartN2Handover, UE: p.contexts[target], Cell: cellOf(source)})
	early := len(p.sent(target, prim.NGHandoverRequired, false))
	if p.wait(2*timeout, 0); early != 0 || len(p.sent(target, prim.NGHandoverRequired, false)) != 1 || p.down.fault() != nil {
		t.Errorf("%d started early: %v, %v", early, p.notices, p.down.fault())
	}
}

func TestOverflowIsCounted(t *testing.T) {
	const packets, held = 100, 64
	p := newPipes(t, 1, nil)
	p.broadcast(target, rogue, -60)
	p.start(prim.StartXnHandover)
	p.flow(0)
	p.flow(packets)
	p.wait(2*timeout, 0)
	want := fmt.Sprintf("packets-overflowed: %d\n", packets-held)
	if status := p.gnbStatus(source); !strings.Contains(status, want) || p.status("packets-overflowed") != fmt.Sprint(packets-held) {
		t.Errorf("the UE counts %s, and the source:\n%s", p.status("packets-overflowed"), status)
	}
	if got := len(p.sent(0, prim.Deliver, true)); got != 1+held || p.notices[prim.NoticeOverflow] == 0 {
		t.Errorf("%d packets came down: %v", got, p.notices)
	}
}
