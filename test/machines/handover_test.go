package machines

import (
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	"github.com/free5gc/amf/cellproof/ueext"
)

// interim is K_gNB* of the UE's first Xn handover, which the source knows.
var interim = kamf.InitialKey(0).Star(target, 0)

var packet = prim.Message{Kind: prim.Send, Bearer: 1, Data: []byte("packet")}

// lured returns a net whose UE has just come to a rogue that copies the target.
func lured(t *testing.T, change func(*ueext.Config)) *net {
	n := attached(t, change)
	n.broadcast(target, rogue, -60)
	if n.startXn(); n.status("state") != "arriving" {
		t.Fatalf("the UE is %s", n.status("state"))
	}
	return n
}

func rrcFrame(key askey.KGNB, side pdcp.Side, kind prim.Kind, c wire.Container) []byte {
	return must(pdcp.New(key, side).Seal(prim.Signalling, encode(prim.Message{Kind: kind, Container: c.Marshal()})))
}

func TestTheTokenStopsEvenARogueThatHasTheASKey(t *testing.T) {
	for _, knowsToken := range []bool{false, true} {
		n, token := lured(t, nil), baron.Token{1}
		if knowsToken {
			token = must(wire.Parse(n.sent(source, prim.Xn, false)[0].Data)).Token
		}
		n.atUE(prim.Message{Kind: prim.Receive, Peer: rogue, Data: rrcFrame(interim, pdcp.GNB, prim.RRCInformation, wire.Container{Token: token})})
		if accepted := n.notices[prim.NoticeTokenVerified] == 1; accepted != knowsToken || accepted == (n.notices[prim.NoticeRogueDetected] == 1) {
			t.Errorf("knowing the token %t: %v", knowsToken, n.notices)
		}
	}
}

func TestTheTargetReleasesTheTokenOnlyUnderTheNewKey(t *testing.T) {
	n := lured(t, nil)
	complete := wire.Container{Defences: chosen}
	try := func(frame []byte) int {
		n.atGNB(target, prim.Message{Kind: prim.Receive, UE: n.contexts[target], Data: frame})
		return len(n.sent(target, prim.Transmit, false))
	}
	if try(encode(prim.Message{Kind: prim.RRCReconfigurationComplete}))+try(rrcFrame(askey.KGNB{1}, pdcp.UE, prim.RRCReconfigurationComplete, complete)) > 0 {
		t.Error("the target answered a stranger")
	}
	if try(rrcFrame(interim, pdcp.UE, prim.RRCReconfigurationComplete, complete)) != 1 {
		t.Error("the target did not answer the holder of the key")
	}
}

func TestTheSourceTakesTheUEBackWithoutTheCoreAndOnlyOnce(t *testing.T) {
	n := lured(t, nil)
	n.silent[prim.NGPrivate] = true
	n.pass(timeout, timeout)
	if n.notices[prim.NoticeRecovered] != 2 || n.status("state") != "connected" || len(n.sent(target, prim.Forget, false)) != 1 {
		t.Fatalf("the UE is %s: %v", n.status("state"), n.notices)
	}
	information := n.sent(0, prim.RRCInformation, false)
	used := information[len(information)-1]

	// In the next handover the old proof comes again, past PDCP's own replay check.
	n.broadcast(target, rogue+1, -50)
	n.gnbs[rogue+1], n.contexts[rogue+1] = n.gnbs[target], 0
	n.startXn()
	used.UE = 1
	if n.atGNB(source, used); n.notices[prim.NoticeRecovered] != 2 {
		t.Error("the recovery token worked twice")
	}
}

func TestOnlyTheTransmitterIsBarredAndOnlyForAWhile(t *testing.T) {
	n := lured(t, nil)
	n.pass(timeout, timeout)
	strongest := func() uint64 {
		n.broadcast(target, rogue, -60)
		n.broadcast(target, target, -65)
		return n.ue.Handle(n.now, prim.Message{Kind: prim.Survey})[0].Peer
	}
	if got := strongest(); got != target {
		t.Errorf("while the bar holds, the strongest is %d", got)
	}
	if n.pass(time.Minute, time.Minute); strongest() != rogue {
		t.Error("the bar never ends")
	}
}

func TestNoUserPacketTravelsUnderTheInterimKey(t *testing.T) {
	n := attached(t, nil)
	n.silent[prim.NGPathSwitch] = true
	n.startXn()
	downlink := packet
	downlink.UE = n.contexts[target]
	for range 1000 {
		n.atUE(packet)
		n.atGNB(target, downlink)
	}
	forged := must(pdcp.New(interim, pdcp.UE).Seal(1, packet.Data))
	n.atGNB(target, prim.Message{Kind: prim.Receive, UE: downlink.UE, Bearer: 1, Data: forged})
	if sent := len(n.sent(0, prim.Transmit, true)) + len(n.sent(target, prim.Transmit, true)) + len(n.sent(target, prim.Deliver, true)); sent > 0 {
		t.Fatalf("%d packets went under the interim key", sent)
	}

	n.answerNow()
	const held = 64
	if up, down := len(n.sent(target, prim.Deliver, true)), len(n.sent(0, prim.Deliver, true)); up != held || down != held {
		t.Errorf("%d packets came up and %d down, want the %d that a queue holds", up, down, held)
	}
	if _, err := pdcp.New(interim, pdcp.GNB).Open(1, n.sent(0, prim.Transmit, true)[0].Data); err == nil {
		t.Error("the source can read them")
	}
}

func TestMakeBeforeBreakKeepsTheSourceUntilTheTokenVerifies(t *testing.T) {
	for _, makeBeforeBreak := range []bool{false, true} {
		n := lured(t, func(c *ueext.Config) { c.MakeBeforeBreak = makeBeforeBreak })
		n.atUE(packet)
		n.run()
		downlink := packet
		downlink.UE = 1
		n.atGNB(source, downlink)
		n.run()
		exchanged := func() bool {
			return len(n.sent(source, prim.Deliver, true)) == 1 && len(n.sent(0, prim.Deliver, true)) == 1
		}
		if exchanged() != makeBeforeBreak {
			t.Errorf("make-before-break %t: packets passed while the UE waited: %t", makeBeforeBreak, exchanged())
		}
		if n.pass(timeout, timeout); !exchanged() {
			t.Errorf("make-before-break %t: packets were lost over the recovery", makeBeforeBreak)
		}
	}
}

func TestASourceCannotPassAnXnHandoverOffAsN2(t *testing.T) {
	n := attached(t, nil)
	// It knows its own K_CTE but not K_AMF, so it can only make the MAC up.
	command := wire.Container{Defences: chosen, Cell: cellOf(target).Cell, Sequence: 9, Recovery: baron.Token{1}, MAC: [16]byte{1}}
	n.atUE(prim.Message{Kind: prim.RRCReconfiguration, Peer: source, Cell: cellOf(target), Container: command.Marshal()})
	if len(n.sent(0, prim.Access, false)) > 0 {
		t.Error("the UE went")
	}
}

func TestATargetThatRequiresNoncesNoticesThatTheyNeverReachedTheAMF(t *testing.T) {
	n := attached(t, nil)
	n.silent[prim.NGPathSwitch] = true
	n.startXn()
	outcome := wire.Container{Sealed: n.amf.SealT1(cellOf(target).Cell, 0, askey.Nonce{}, askey.Nonce{})}
	ack := wire.Container{Defences: chosen, ForUE: outcome.Marshal()}
	n.atGNB(target, prim.Message{Kind: prim.NGPathSwitchAck, UE: n.contexts[target], Container: ack.Marshal()})
	if len(n.sent(target, prim.NGReleaseRequest, false)) != 1 || n.notices[prim.NoticeDowngradeRefused] != 1 {
		t.Errorf("the target went on: %v", n.notices)
	}
}

func TestAGNBCannotHideAStrippedConfirmationBehindAnotherNASHeader(t *testing.T) {
	for header := range byte(4) {
		n := attached(t, nil)
		n.atUE(prim.Message{Kind: prim.NASKeys, Key: askey.KAMF{2}})
		n.atUE(prim.Message{Kind: prim.NASUplink, Data: []byte{0x7e, 4, 0, 0, 0, 0, 0}})
		accept := []byte{0x7e, header + 1, 0, 0, 0, 0, 1, 0x7e, 0, 0x42}
		if n.atUE(prim.Message{Kind: prim.RRCInformation, Peer: source, Data: accept}); n.notices[prim.NoticeDowngradeRefused] != 1 {
			t.Errorf("security header type %d went through", header+1)
		}
	}
}

func TestAUEThatRequiresDefencesStaysPutWhileItHasNone(t *testing.T) {
	n := attached(t, nil)
	n.atUE(prim.Message{Kind: prim.NASKeys, Key: askey.KAMF{2}})
	if n.startXn(); len(n.sent(0, prim.Access, false)) > 0 || n.notices[prim.NoticeDowngradeRefused] != 1 {
		t.Errorf("the UE went: %v", n.notices)
	}
}

// FuzzEvents gives both machines any event, in the middle of a handover. Whatever
// it is, the gNBs' timers must leave no procedure in progress.
func FuzzEvents(f *testing.F) {
	f.Add(uint8(prim.Xn), uint8(target), (&wire.Container{XnStep: wire.XnRequest, Cell: cellOf(target).Cell}).Marshal(), []byte{})
	f.Add(uint8(prim.RRCInformation), uint8(0), []byte{0x7e, 3}, (&wire.Container{Sealed: []byte{1}}).Marshal())
	f.Add(uint8(prim.NGPathSwitchAck), uint8(target), []byte{}, (&wire.Container{Defences: chosen}).Marshal())
	f.Add(uint8(prim.NASReset), uint8(0), []byte{}, []byte{})
	f.Fuzz(func(t *testing.T, kind, node uint8, data, container []byte) {
		n := attached(t, nil)
		n.silent[prim.NGPathSwitch] = node&0x80 != 0
		n.startXn()
		event := prim.Message{Kind: prim.Kind(kind), Peer: target, Cell: cellOf(target), Data: data, Container: container}
		if id := uint64(node & 0x7f % 3); id == 0 {
			n.atUE(event)
		} else {
			event.UE = n.contexts[id]
			n.atGNB(id, event)
		}
		n.pass(70*timeout, timeout)
		for id, g := range n.gnbs {
			if status := g.Handle(n.now, prim.Message{Kind: prim.Status})[0].Text; !strings.Contains(status, "procedures-in-progress: 0\n") {
				t.Errorf("gNB %d:\n%s", id, status)
			}
		}
	})
}
