package machines

import (
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// backFromARogue has come back to the source from one Xn handover.
func backFromARogue(t *testing.T) *net {
	n := lured(t, nil)
	n.silent[prim.NGPrivate] = true
	n.pass(timeout, timeout)
	n.broadcast(target, target, -80)
	return n
}

func (n *net) xnRequests() (requests []wire.Container) {
	for _, m := range n.sent(source, prim.Xn, false) {
		if c := must(wire.Parse(m.Data)); c.XnStep == wire.XnRequest {
			requests = append(requests, c)
		}
	}
	return requests
}

func TestARetriedXnHandoverHasANewKey(t *testing.T) {
	n := backFromARogue(t)
	n.startXn()
	if r := n.xnRequests(); len(r) != 2 || r[0].XnKey != interim || r[1].XnKey == interim || n.notices[prim.NoticeHandoverXn] != 1 {
		t.Errorf("%d requests: %v", len(r), n.notices)
	}
}

func TestForAUEThatKnowsNoSaltTheRetryGoesOverN2(t *testing.T) {
	n := backFromARogue(t)
	n.atGNB(source, prim.Message{Kind: prim.RRCMeasurementReport, UE: 1, Container: (&wire.Container{Features: wire.TwoLinks}).Marshal()})
	if n.startXn(); len(n.xnRequests()) != 1 || len(n.sent(source, prim.NGHandoverRequired, false)) != 1 {
		t.Errorf("%d Xn requests: %v", len(n.xnRequests()), n.notices)
	}
}

// A source of the first release repeats its request and its command.
func TestNeitherTheTargetNorTheUETakesTheFirstTrysKeyAgain(t *testing.T) {
	n := backFromARogue(t)
	request := n.xnRequests()[0]
	request.XnSource++
	n.atGNB(target, prim.Message{Kind: prim.Xn, Peer: source, Data: request.Marshal()})
	if answers := n.sent(target, prim.Xn, false); must(wire.Parse(answers[len(answers)-1].Data)).XnStep != wire.XnFailure {
		t.Error("the target took it")
	}
	command := n.sent(source, prim.RRCReconfiguration, false)[0]
	command.Peer, command.Cell = source, cellOf(target)
	if n.atUE(command); n.count(prim.Access) != 1 || n.count(prim.Resume) != 1 {
		t.Errorf("the UE took it, or does not seek a new key: %v", n.notices)
	}
}

func TestRecoveryNeedsTheRightProofAndTheRightAnswer(t *testing.T) {
	wrong := prim.Message{Kind: prim.RRCInformation, UE: 1, Peer: source, Container: (&wire.Container{Proof: baron.Token{1}}).Marshal()}
	n := lured(t, nil)
	if n.atGNB(source, wrong); n.notices[prim.NoticeRecovered] > 0 {
		t.Error("the source took a wrong proof")
	}
	n.now = n.now.Add(timeout)
	n.atUE(prim.Message{Kind: prim.Tick})
	if n.atUE(wrong); n.notices[prim.NoticeRecovered] > 0 || n.status("state") != "idle" {
		t.Errorf("after a wrong answer the UE is %s", n.status("state"))
	}
}

func TestTheOldGNBCannotSpeakForTheAMFUnderTheInterimKey(t *testing.T) {
	rekeying := func() (*net, func(wire.Container, []byte)) {
		n := attached(t, nil)
		n.silent[prim.NGPathSwitch] = true
		n.startXn()
		bearers := pdcp.New(interim, pdcp.GNB)
		must(bearers.Seal(prim.Signalling, nil)) // the real token had the first COUNT
		return n, func(c wire.Container, nas []byte) {
			frame := must(bearers.Seal(prim.Signalling, encode(prim.Message{Kind: prim.RRCInformation, Container: c.Marshal(), Data: nas})))
			n.atUE(prim.Message{Kind: prim.Receive, Peer: target, Data: frame})
		}
	}
	n, say := rekeying()
	say(wire.Container{}, nasIllegalUE)
	say(wire.Container{}, nasCommand(askey.KAMF{2}))
	say(wire.Container{Defences: policy.Nonces, Sealed: make([]byte, 36)}, nil)
	if n.count(prim.NASDownlink) > 0 || n.status("state") != "rekeying" {
		t.Errorf("NAS got %d messages, and the UE is %s", n.count(prim.NASDownlink), n.status("state"))
	}

	// It can put its own beside the AMF's sealed word.
	n, say = rekeying()
	cell := cellOf(target).Cell
	t2 := must(n.amf.OpenT2(cell, must(wire.Parse(n.sent(target, prim.NGPathSwitch, false)[0].Container)).Sealed))
	say(wire.Container{Defences: policy.Nonces, Sealed: n.amf.SealT1(cell, policy.Nonces, askey.Nonce{1}, t2)}, nasIllegalUE)
	if n.count(prim.NASDownlink) > 0 || n.status("state") != "connected" {
		t.Errorf("NAS got %d messages, and the UE is %s", n.count(prim.NASDownlink), n.status("state"))
	}

	// Or keep the nonces from the AMF, which then says so.
	n, say = rekeying()
	if say(wire.Container{Sealed: n.amf.SealT1(cell, 0, askey.Nonce{}, askey.Nonce{})}, nil); n.status("state") != "idle" {
		t.Errorf("without nonces the UE is %s", n.status("state"))
	}
}

func TestAHandoverThatLacksARequiredDefenceIsRefusedAtEachEnd(t *testing.T) {
	n := attached(t, nil)
	command := wire.Container{Defences: policy.Mechanism1, Cell: cellOf(target).Cell, Recovery: baron.Token{1}}
	if n.atUE(prim.Message{Kind: prim.RRCReconfiguration, Peer: source, Cell: cellOf(target), Container: command.Marshal()}); n.count(prim.Access) > 0 {
		t.Error("the UE went without nonces")
	}

	n = attached(t, nil)
	request := wire.Container{XnStep: wire.XnRequest, XnSource: 7, Defences: chosen, Cell: cellOf(target).Cell, XnKey: interim}
	n.atGNB(target, prim.Message{Kind: prim.Xn, Peer: source, Data: request.Marshal()})
	if must(wire.Parse(n.sent(target, prim.Xn, false)[0].Data)).XnStep != wire.XnFailure {
		t.Error("the target took a handover without a token")
	}

	n = lured(t, nil)
	n.atGNB(target, prim.Message{Kind: prim.Receive, UE: n.contexts[target], Data: rrcFrame(interim, pdcp.UE, prim.RRCReconfigurationComplete, wire.Container{})})
	if len(n.sent(target, prim.NGPathSwitch, false)) > 0 {
		t.Error("the target took a UE that runs no nonces")
	}
}

func TestLosingTheFirstMessageUnderTheFinalKeyMakesNoRogueOfTheNextTarget(t *testing.T) {
	n := attached(t, nil)
	n.silent[prim.NGPathSwitch] = true
	n.startXn()
	// The old gNB slips a challenge in, and the UE's own is then lost.
	n.atGNB(target, prim.Message{Kind: prim.RRCInformation, UE: n.contexts[target], Container: (&wire.Container{Challenge: baron.Token{1}}).Marshal()})
	rnti := n.contexts[target]
	n.unanswered[0]()
	n.contexts[target] = 0
	n.run()
	n.contexts[target] = rnti
	n.atUE(packet)
	n.run()
	n.atGNB(target, prim.Message{Kind: prim.StartXnHandover, UE: rnti, Cell: cellOf(source), Peer: source})
	if len(n.sent(target, prim.Deliver, true)) != 1 || n.notices[prim.NoticeHandoverFailed] != 1 {
		t.Errorf("the target went on with a challenge that is not the UE's: %v", n.notices)
	}
}
