package machines

import (
	"errors"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// silence outlasts the time for which a UE bears a silent target.
const silence = timeout / 5

// atSilentRogue returns pipes whose UE has been at a rogue for that long, with traffic.
func atSilentRogue(t *testing.T, via prim.Kind, setUp func(*pipes)) *pipes {
	p := newPipes(t, 1, nil)
	p.broadcast(target, rogue, -60)
	setUp(p)
	p.start(via)
	p.flow(5)
	p.wait(silence, 2)
	return p
}

func (p *pipes) fault() error { return errors.Join(p.up.fault(), p.down.fault()) }

func (p *pipes) loseSignal(peer uint64) { p.toUE(prim.Message{Kind: prim.SignalLost, Peer: peer}) }

func TestPacketsFallBackOnTheSourceWhileTheTokensTimerRuns(t *testing.T) {
	for _, via := range []prim.Kind{prim.StartN2Handover, prim.StartXnHandover} {
		for _, oneReceiver := range []bool{false, true} {
			p := atSilentRogue(t, via, func(p *pipes) { p.oneReceiver = oneReceiver; p.loseSignal(target) })
			if (p.fault() != nil) != oneReceiver || p.status("state") != "arriving" || p.notices[prim.NoticeCellUnproved] != 0 {
				t.Errorf("one receiver %t: the UE is %s: %v: %v", oneReceiver, p.status("state"), p.notices, p.fault())
			}
			if p.wait(timeout, 2); p.fault() != nil || p.notices[prim.NoticeRecovered] != 2 {
				t.Errorf("one receiver %t, after the timer: %v: %v", oneReceiver, p.notices, p.fault())
			}
		}
	}
}

func TestASlowTargetCostsNoPacketAndRaisesNoAlarm(t *testing.T) {
	for name, beLate := range map[string]func(*pipes){
		"long after the fallback": func(p *pipes) { p.wait(timeout*4/5, 2) },
		"as the UE asks for it":   func(p *pipes) { p.now = p.now.Add(silence); p.toUE(prim.Message{Kind: prim.Tick}) },
	} {
		t.Run(name, func(t *testing.T) {
			fallbacks := 0
			faults := eachWay(t, func(p *pipes, via prim.Kind) {
				p.targetIsBehind = true
				p.start(via)
				p.flow(10)
				beLate(p)
				p.catchUp()
				p.flow(30)
				fallbacks += p.notices[prim.NoticeFallback]
				if p.notices[prim.NoticeCellUnproved]+p.notices[prim.NoticeHandoverFailed]+p.notices[prim.NoticeDiscarded] != 0 {
					t.Errorf("the handover was disturbed: %v", p.notices)
				}
			})
			if faults != nil || fallbacks == 0 {
				t.Errorf("after %d fallbacks: %v", fallbacks, errors.Join(faults...))
			}
		})
	}
}

func TestWithoutAFallbackOnlyATwinCutsTheWaitShort(t *testing.T) {
	for name, withoutFallback := range map[string]func(*pipes){
		"a host with one receiver": func(p *pipes) { p.oneReceiver = true },
		"a source that does not know it": func(p *pipes) {
			p.lose = func(m prim.Message) bool {
				answer, _ := wire.Parse(m.Container)
				return m.Kind == prim.RRCInformation && answer.Features.Has(wire.Fallback)
			}
		},
	} {
		for _, twin := range []bool{true, false} {
			p := atSilentRogue(t, prim.StartXnHandover, func(p *pipes) {
				if withoutFallback(p); !twin {
					p.loseSignal(target)
				}
			})
			if back := p.notices[prim.NoticeRecovered] == 2 && p.fault() == nil; back != twin {
				t.Errorf("%s, twin %t: %v: %v", name, twin, p.notices, p.fault())
			}
		}
	}
}

func TestAUEThatHasLostItsSourceLeavesASilentTwinEarly(t *testing.T) {
	p := atSilentRogue(t, prim.StartXnHandover, func(*pipes) {})
	if p.status("state") != "arriving" {
		t.Fatalf("with its source, the UE is %s", p.status("state"))
	}
	p.loseSignal(source)
	if p.wait(timeout/100, 0); p.status("state") != "idle" || p.notices[prim.NoticeRogueDetected] != 0 {
		t.Errorf("without it, the UE is %s: %v", p.status("state"), p.notices)
	}
}

func TestOneLateTickGivesNoTargetUp(t *testing.T) {
	n := lured(t, nil)
	if n.pass(timeout*9/10, timeout*9/10); n.status("state") != "arriving" {
		t.Errorf("the UE is %s", n.status("state"))
	}
}

func TestTheSourceIsHeardOnlyForAFallbackAndOnlyForAWhile(t *testing.T) {
	p := newPipes(t, 1, nil)
	p.targetIsBehind = true
	p.start(prim.StartN2Handover)
	p.flow(0)
	p.wait(silence, 0)
	frame := func() prim.Message {
		sent := p.gnbs[source].Handle(p.now, prim.Message{Kind: prim.Send, UE: 1, Bearer: 1, Data: []byte{1}})
		return prim.Message{Kind: prim.Receive, Peer: source, Bearer: 1, Data: sent[0].Data}
	}
	early, late := frame(), frame()
	p.catchUp()
	p.flow(0)
	p.toUE(prim.Message{Kind: prim.RRCRelease, Peer: source})
	tookEarly := len(p.ue.Handle(p.now, early)) > 0
	p.wait(4*timeout, 0)
	if tookLate := len(p.ue.Handle(p.now, late)) > 0; !tookEarly || tookLate || p.status("state") != "connected" {
		t.Errorf("the UE is %s, and took the early packet %t and the late one %t", p.status("state"), tookEarly, tookLate)
	}
}

func TestWhatWaitsForAUEThatRecoversElsewhereIsCounted(t *testing.T) {
	for _, via := range []prim.Kind{prim.StartN2Handover, prim.StartXnHandover} {
		p := newPipes(t, 1, nil)
		p.broadcast(target, rogue, -60)
		p.start(via)
		p.flow(0)
		p.loseSignal(source)
		p.flow(7)
		p.wait(timeout, 0)
		p.raise(source, prim.Message{Kind: prim.NGReleaseCommand, UE: 1, Name: prim.ReleasedByCore})
		p.raise(target, prim.Message{Kind: prim.NGReleaseCommand, UE: p.contexts[target], Name: prim.ReleasedByCore})
		atSource, atTarget := p.gnbStatus(source), p.gnbStatus(target)
		if !strings.Contains(atSource, "packets-discarded: 7\n") || !strings.Contains(atTarget, "packets-discarded: 0\n") || p.status("packets-discarded") != "7" {
			t.Errorf("the UE counts %s, the source\n%sand the target\n%s", p.status("packets-discarded"), atSource, atTarget)
		}
	}
}
