package machines

import (
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	"github.com/free5gc/amf/cellproof/ueext"
)

func TestTheUEKeepsItsContextThroughMoreRoguesThanNASCanCount(t *testing.T) {
	n := idleUE(t, nil)
	n.atUE(prim.Message{Kind: prim.SignalLost, Peer: source})
	const rogues = 300
	for i := 1; i <= rogues; i++ {
		n.broadcast(source, rogue, -50)
		n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasService(byte(i))})
		n.says(rogue, nasUnknownUE)
		n.pass(timeout, timeout)
	}
	if n.notices[prim.NoticeRogueDetected] > 0 {
		t.Error("the alarm came before the UE knew that the network has its context")
	}
	n.serveAt(source, (rogues+1)%256)
	if r := n.request(); n.count(prim.Reauthenticate) > 0 || n.status("state") != "connected" || r.Count != rogues+1 || r.Suspect != cellOf(source).Cell {
		t.Errorf("the UE is %s after the request %+v: %v", n.status("state"), r, n.notices)
	}
	if n.notices[prim.NoticeRogueDetected] != 1 {
		t.Errorf("notices: %v", n.notices)
	}
}

func TestASignedRejectEndsTheContextWithNoAlarm(t *testing.T) {
	n := idleUE(t, nil)
	n.comeTo(source, 1)
	if n.amfSays(source, nasUnknownUE); n.count(prim.Reauthenticate) != 1 || n.notices[prim.NoticeCellUnproved]+n.notices[prim.NoticeRogueDetected] > 0 {
		t.Errorf("notices: %v", n.notices)
	}
	n = idleUE(t, nil)
	n.comeTo(source, 1)
	if n.amfSays(source, nasIllegalUE); n.count(prim.NASDownlink) != 1 {
		t.Error("a real reject did not reach NAS")
	}
}

func TestASignedAnswerHoldsOnlyForItsOwnExchange(t *testing.T) {
	for name, meddle := range map[string]func(*net){
		"another request": func(n *net) {
			first := n.sent(0, prim.RRCSetupComplete, false)[0]
			first.UE, first.Peer, first.Cell, first.Data = n.contexts[source], 0, cellOf(source), nasService(9)
			n.atGNB(source, first)
		},
		"an uplink message of the attacker's": func(n *net) {
			n.atGNB(source, prim.Message{Kind: prim.RRCInformation, UE: n.contexts[source], Data: []byte{0x7e, 0, 0x57}})
		},
		"a downlink message that the UE never got": func(n *net) {
			n.gnbs[source].Handle(n.now, prim.Message{Kind: prim.NGDownlinkNAS, UE: n.contexts[source], Data: nasChallenge})
		},
	} {
		n := idleUE(t, nil)
		n.silent[prim.NGUplinkNAS] = true
		n.comeTo(source, 1)
		meddle(n)
		if n.amfSays(source, nasUnknownUE); n.count(prim.Reauthenticate) > 0 || n.notices[prim.NoticeRejectIgnored] != 1 {
			t.Errorf("the UE believed the answer to %s: %v", name, n.notices)
		}
	}
}

func TestARecordedSignedRejectIsOfNoUse(t *testing.T) {
	n := newNet(t, nil)
	n.broadcast(source, source, -70)
	n.broadcast(source, rogue, -50)
	n.atUE(prim.Message{Kind: prim.Connected, Peer: source, Data: nasRegistration})
	n.run()
	n.amfSays(source, nasIllegalUE)
	recorded := n.sent(source, prim.Transmit, false)[0].Data
	n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasRegistration})
	if n.atUE(prim.Message{Kind: prim.Receive, Peer: rogue, Data: recorded}); n.count(prim.NASDownlink) != 1 {
		t.Errorf("NAS got the reject %d times", n.count(prim.NASDownlink))
	}
}

func TestWhereCellsDoNotSignTheUEStartsAnewOnlyWhenAllRefuse(t *testing.T) {
	n := idleUE(t, nil)
	n.atUE(prim.Message{Kind: prim.SignalLost, Peer: source})
	// Its last cell signs, so it holds out for ten bar times.
	for minutes := 0; n.count(prim.Reauthenticate) == 0; minutes++ {
		n.broadcast(source, rogue, -50)
		n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasService(byte(1 + minutes))})
		if n.says(rogue, nasUnknownUE); (n.count(prim.Reauthenticate) == 1) != (minutes == 10) {
			t.Fatalf("after %d minutes: %v", minutes, n.notices)
		}
		n.pass(time.Minute, time.Minute)
	}

	n = idleUE(t, func(c *ueext.Config) { c.Policy.SIB1 = policy.Prefer })
	n.atUE(prim.Message{Kind: prim.SignalLost, Peer: source})
	n.pass(lifetime, lifetime/10)
	n.silent[prim.NGPrivate] = true
	n.pass(lifetime, lifetime/10) // the cells have no keys now
	n.serveAt(source, 1)
	n.atGNB(source, prim.Message{Kind: prim.NGReleaseCommand, UE: n.contexts[source]})
	n.run()
	n.broadcast(target, target, -80)
	for i, cell := range []uint64{source, target} {
		n.comeTo(cell, byte(2+i))
		if n.amfSays(cell, nasUnknownUE); n.count(prim.Reauthenticate) != i {
			t.Errorf("after %d refusals: %v", i+1, n.notices)
		}
	}
	if n.notices[prim.NoticeRogueDetected] > 0 || n.candidates() != 2 {
		t.Errorf("the cells are not forgiven: %v", n.notices)
	}
}

func TestARealCellThatLosesFramesOrItsAMFIsNotReported(t *testing.T) {
	for name, fail := range map[string]func(*net){
		"silence": func(n *net) { n.pass(3*timeout, timeout) },
		"no AMF": func(n *net) {
			n.broadcast(source, rogue, -100)
			n.atGNB(source, prim.Message{Kind: prim.N2Down})
			n.run()
		},
	} {
		n := idleUE(t, nil)
		n.comeTo(source, 1)
		fail(n)
		if n.serveAt(target, 2); n.notices[prim.NoticeRecovered] != 1 || n.notices[prim.NoticeRogueDetected] > 0 || n.request().Suspect != (ident.Cell{}) {
			t.Errorf("%s: %v", name, n.notices)
		}
	}
}

func TestAUEWithNoOtherCellSoonTriesABarredOneAgain(t *testing.T) {
	n := idleUE(t, nil)
	for i, pause := range []time.Duration{timeout, 2 * timeout, 4 * timeout} {
		n.comeTo(source, byte(1+i))
		n.says(source, nasIllegalUE) // in the real cell's name
		for _, want := range []int{0, 1} {
			n.pass(pause/2, pause/2)
			if n.broadcast(source, source, -70); n.candidates() != want {
				t.Fatalf("after failure %d, the pause is not %v", i+1, pause)
			}
		}
	}
}

func TestAGNBWithNoKeyDueStillProvesItsCredential(t *testing.T) {
	for _, features := range []wire.Features{0, wire.GNBProof} {
		n := newNet(t, nil)
		g := n.gnbs[source]
		g.Handle(n.now, prim.Message{Kind: prim.N2Up})
		actions := g.Handle(n.now, prim.Message{Kind: prim.NGSetupResponse, Container: (&wire.Container{Defences: chosen, Features: features}).Marshal()})
		// An AMF of the first release would call it malformed.
		if proved := len(actions) == 1 && len(must(wire.Parse(actions[0].Container)).Signature) > 0; proved != (features != 0) {
			t.Errorf("with the features %b it sent %+v", features, actions)
		}
	}
}
