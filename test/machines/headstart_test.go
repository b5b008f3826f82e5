package machines

import (
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// comeBack returns a net whose UE has asked the target for service, and the head
// start that the AMF has for it.
func comeBack(t *testing.T) (*net, wire.Container) {
	n := idleUE(t, nil)
	n.comeTo(target, 1)
	r := n.request()
	token := baron.CoreKey(kamf).AccessToken(r.Cell, r.Challenge, r.Sequence)
	return n, wire.Container{Defences: chosen, Challenge: r.Challenge, Token: token, Key: kamf.InitialKey(r.Count)}
}

func (n *net) headStart(start wire.Container) {
	n.atGNB(target, prim.Message{Kind: prim.NGPrivate, Container: start.Marshal()})
}

func (n *net) setUpContext(start wire.Container) {
	setup := wire.Container{Defences: chosen, Token: start.Token}
	n.atGNB(target, prim.Message{Kind: prim.NGContextSetup, UE: n.contexts[target], Key: start.Key, Container: setup.Marshal(), Data: nasAccept(2)})
}

func TestAHeadStartAndItsContextSetupMayComeInAnyOrder(t *testing.T) {
	for name, steps := range map[string][]func(*net, wire.Container){
		"ahead":        {(*net).headStart, run, (*net).setUpContext},
		"barely ahead": {(*net).headStart, (*net).setUpContext},
		"overtaken":    {(*net).setUpContext, (*net).headStart, run, (*net).headStart},
		"doubled":      {(*net).headStart, (*net).headStart, run, (*net).headStart, (*net).setUpContext},
		"never":        {(*net).setUpContext},
	} {
		n, start := comeBack(t)
		for _, step := range steps {
			step(n, start)
		}
		n.run()
		once := func(kind prim.Kind) bool { return len(n.sent(target, kind, false)) == 1 }
		if n.pass(10*timeout, timeout); n.status("state") != "connected" || n.count(prim.NASDownlink) != 1 || !once(prim.RRCSecurityModeCommand) || !once(prim.NGContextSetupResponse) {
			t.Errorf("%s: the UE is %s: %v", name, n.status("state"), n.notices)
		}
	}
}

func run(n *net, _ wire.Container) { n.run() }

func TestAHeadStartProvesTheCellAndHoldsTheUplinkForItsTunnel(t *testing.T) {
	n, start := comeBack(t)
	n.headStart(start)
	n.atUE(packet)
	if n.run(); n.status("state") != "connected" || len(n.sent(target, prim.Deliver, true))+len(n.sent(target, prim.NGContextSetupResponse, false)) != 0 {
		t.Fatalf("the UE is %s, and the gNB went on alone: %v", n.status("state"), n.notices)
	}
	if n.setUpContext(start); len(n.sent(target, prim.Deliver, true)) != 1 {
		t.Error("the packet was lost")
	}
}

func TestAHeadStartEndsWithoutItsOwnContextSetup(t *testing.T) {
	for name, follow := range map[string]func(*net, wire.Container){
		"none comes":          func(n *net, _ wire.Container) { n.pass(3*timeout, timeout) },
		"one has another key": func(n *net, start wire.Container) { start.Key[0]++; n.setUpContext(start) },
	} {
		n, start := comeBack(t)
		n.headStart(start)
		n.run()
		follow(n, start)
		if n.run(); n.status("state") != "idle" || n.notices[prim.NoticeCellUnproved] != 0 {
			t.Errorf("%s: the UE is %s: %v", name, n.status("state"), n.notices)
		}
	}
}

func TestAHeadStartIsForOneConnectionOfItsOwnAMF(t *testing.T) {
	for name, spoil := range map[string]func(*net, *prim.Message){
		"from another AMF": func(_ *net, start *prim.Message) { start.Peer = 1 },
		"for another challenge": func(_ *net, start *prim.Message) {
			other := must(wire.Parse(start.Container))
			other.Challenge[0]++
			start.Container = other.Marshal()
		},
		"for a challenge that a stranger has copied": func(n *net, _ *prim.Message) {
			copied := n.sent(0, prim.RRCSetupComplete, false)[0]
			copied.UE, copied.Peer, copied.Cell = 7, 0, cellOf(target)
			n.atGNB(target, copied)
		},
	} {
		n, start := comeBack(t)
		event := prim.Message{Kind: prim.NGPrivate, Container: start.Marshal()}
		spoil(n, &event)
		if n.atGNB(target, event); len(n.sent(target, prim.RRCSecurityModeCommand, false)) != 0 {
			t.Errorf("one %s was taken", name)
		}
	}
}
