package machines

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/nas/security"
	"github.com/free5gc/util/ueauth"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	"github.com/free5gc/amf/cellproof/ueext"
)

var (
	nasRegistration = []byte{0x7e, 0, 0x41, 0x79}
	nasComplete     = []byte{0x7e, 4, 0, 0, 0, 0, 0}
	nasChallenge    = []byte{0x7e, 0, 0x56}
	nasIllegalUE    = []byte{0x7e, 0, 0x4d, 3}
	nasUnknownUE    = []byte{0x7e, 0, 0x4d, 10}
)

func nasService(sequence byte) []byte { return []byte{0x7e, 1, 0, 0, 0, 0, sequence, 0x7e, 0, 0x4c} }

// fromAMF protects a NAS message with NIA2.
func fromAMF(key askey.KAMF, header, count byte, plain ...byte) []byte {
	derived := must(ueauth.GetKDFValue(key[:], ueauth.FC_FOR_ALGORITHM_KEY_DERIVATION, []byte{2}, []byte{0, 1}, []byte{2}, []byte{0, 1}))
	covered := append([]byte{count, 0x7e, 0}, plain...)
	return append(append([]byte{0x7e, header}, must(security.NIA2([16]byte(derived[16:]), uint32(count), security.Bearer3GPP, security.DirectionDownlink, covered))...), covered...)
}

func nasCommand(key askey.KAMF) []byte  { return fromAMF(key, 3, 0, 0x5d, 2) }
func nasAccept(count byte) []byte       { return fromAMF(kamf, 2, count, 0x4e) }
func tokensOff(c *ueext.Config)         { c.Policy.Tokens = policy.Off }
func (n *net) count(kind prim.Kind) int { return len(n.sent(0, kind, false)) }
func (n *net) says(peer uint64, nas []byte) {
	n.atUE(prim.Message{Kind: prim.RRCInformation, Peer: peer, Data: nas})
}

// idleUE has registered with real NAS MACs, and is idle. Its record starts anew.
func idleUE(t *testing.T, change func(*ueext.Config)) *net {
	n := newNet(t, change)
	n.broadcast(source, source, -70)
	n.atUE(prim.Message{Kind: prim.Connected, Peer: source, Data: nasRegistration})
	n.run()
	n.atGNB(source, prim.Message{Kind: prim.NGDownlinkNAS, UE: 1, Data: nasCommand(kamf)})
	n.run()
	n.atUE(prim.Message{Kind: prim.NASKeys, Key: kamf})
	n.atUE(prim.Message{Kind: prim.NASUplink, Data: nasComplete})
	if n.run(); n.status("as-security") != "true" {
		t.Fatalf("the UE did not attach: %v", n.notices)
	}
	n.atGNB(source, prim.Message{Kind: prim.NGDownlinkNAS, UE: 1, Data: nasAccept(1)})
	n.atGNB(source, prim.Message{Kind: prim.NGReleaseCommand, UE: 1})
	n.run()
	n.actions[0] = nil
	return n
}

// ambushed has sent its Service Request to a rogue that copies the source.
func ambushed(t *testing.T, change func(*ueext.Config)) *net {
	n := idleUE(t, change)
	n.broadcast(source, rogue, -50)
	n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasService(1)})
	return n
}

// request returns the container of the UE's latest first message.
func (n *net) request() wire.Container {
	firsts := n.sent(0, prim.RRCSetupComplete, false)
	return must(wire.Parse(firsts[len(firsts)-1].Container))
}

// comeTo connects the UE to a real cell, whose AMF has yet to answer.
func (n *net) comeTo(cell uint64, sequence byte) {
	n.broadcast(cell, cell, -70)
	n.contexts[cell] = 100 + uint32(sequence)
	n.atUE(prim.Message{Kind: prim.Connected, Peer: cell, Data: nasService(sequence)})
	n.run()
}

// serveAt is comeTo, with an AMF that has the UE's context.
func (n *net) serveAt(cell uint64, sequence byte) {
	n.comeTo(cell, sequence)
	r := n.request()
	setup := wire.Container{Defences: chosen, Token: baron.CoreKey(kamf).AccessToken(r.Cell, r.Challenge, r.Sequence)}
	n.atGNB(cell, prim.Message{Kind: prim.NGContextSetup, UE: n.contexts[cell], Key: kamf.InitialKey(r.Count), Container: setup.Marshal()})
	n.run()
}

func (n *net) amfSays(cell uint64, nas []byte) {
	n.atGNB(cell, prim.Message{Kind: prim.NGDownlinkNAS, UE: n.contexts[cell], Data: nas})
	n.run()
}

func TestAnUnprovedCellGetsNothingThroughToNAS(t *testing.T) {
	for name, message := range map[string][]byte{
		"a reject":                              nasIllegalUE,
		"the reject of an AMF that restarted":   nasUnknownUE,
		"a challenge":                           nasChallenge,
		"a request for the SUCI":                {0x7e, 0, 0x5b, 1},
		"the recorded Security Mode Command":    nasCommand(kamf),
		"the Security Mode Command of a relay":  nasCommand(askey.KAMF{2}),
		"a recorded protected message":          nasAccept(1),
		"a forged protected message":            fromAMF(askey.KAMF{2}, 2, 2, 0x4e),
		"a reject in a Security Mode's clothes": fromAMF(askey.KAMF{2}, 3, 0, 0x4d, 3),
	} {
		n := ambushed(t, nil)
		if n.says(rogue, message); n.count(prim.NASDownlink) > 0 || n.count(prim.Resume) != 1 || n.status("defences") == "none" {
			t.Errorf("after %s, NAS got %d messages, and the UE is %s: %v", name, n.count(prim.NASDownlink), n.status("state"), n.notices)
		}
	}
}

func TestWithoutTokensNASGetsWhateverACellSays(t *testing.T) {
	for _, message := range [][]byte{nasIllegalUE, nasCommand(kamf), nasAccept(1), {0x7e, 0, 0x5b, 3}} {
		n := newNet(t, tokensOff)
		n.broadcast(source, rogue, -50)
		n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasRegistration})
		if n.says(rogue, message); n.count(prim.NASDownlink) != 1 {
			t.Errorf("%x did not reach NAS", message)
		}
	}
}

func TestEvenAProvedCellCannotReplayNAS(t *testing.T) {
	n := idleUE(t, nil)
	n.serveAt(source, 1)
	for _, message := range [][]byte{nasCommand(kamf), nasAccept(1), nasAccept(2), nasAccept(2)} {
		n.amfSays(source, message)
	}
	if got := n.sent(0, prim.NASDownlink, false); len(got) != 1 || !bytes.Equal(got[0].Data, nasAccept(2)) {
		t.Errorf("NAS got %d messages, want the one new one", len(got))
	}
}

func TestARegisteringUEGivesOnlyItsSUCIAndNotForEver(t *testing.T) {
	registering := func() *net {
		n := newNet(t, nil)
		n.broadcast(source, rogue, -50)
		n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasRegistration})
		return n
	}
	for identity, want := range map[byte]int{1: 1, 3: 0, 5: 0} { // SUCI, IMEI, IMEISV
		n := registering()
		if n.says(rogue, []byte{0x7e, 0, 0x5b, identity}); n.count(prim.NASDownlink) != want {
			t.Errorf("a request for identity type %d reached NAS %d times", identity, n.count(prim.NASDownlink))
		}
	}
	n := registering()
	if n.says(rogue, nasIllegalUE); n.count(prim.NASDownlink) > 0 {
		t.Error("under require, the first registration can be rejected by anyone")
	}
	n = registering()
	for range 100 {
		n.says(rogue, nasChallenge)
	}
	if n.status("state") != "idle" {
		t.Errorf("a rogue that keeps asking holds the UE, which is %s", n.status("state"))
	}
	n = registering()
	if n.pass(8*timeout, timeout); n.status("state") != "idle" {
		t.Errorf("a silent rogue holds the UE, which is %s", n.status("state"))
	}
}

// UERANSIM's NAS takes a recorded Security Mode Command again, and answers with
// the next sequence number. Here it has got past the UE's own check.
func TestTheSameKAMFAgainProvesNoCellAndBringsNoKeyBack(t *testing.T) {
	n := ambushed(t, nil)
	for sequence := 2; sequence <= 256; sequence++ {
		n.atUE(prim.Message{Kind: prim.NASKeys, Key: kamf})
		n.atUE(prim.Message{Kind: prim.NASUplink, Data: []byte{0x7e, 4, 0, 0, 0, 0, byte(sequence)}})
	}
	n.atUE(prim.Message{Kind: prim.Receive, Peer: rogue, Data: n.recordedCommand()})
	if n.status("state") != "accessing" || n.status("as-security") != "false" || n.count(prim.RRCInformation) > 0 {
		t.Errorf("the UE is %s with AS security %s, and sent %d answers", n.status("state"), n.status("as-security"), n.count(prim.RRCInformation))
	}
}

// recordedCommand is the AS Security Mode Command of the first connection.
func (n *net) recordedCommand() []byte {
	for _, frame := range n.sent(source, prim.Transmit, false) {
		if pdcp.IsProtected(frame.Data) {
			return frame.Data
		}
	}
	return nil
}

func TestAHostThatRepeatsItsNASCountGetsNoKeyTwice(t *testing.T) {
	for name, first := range map[string][]byte{"the last COUNT": nasService(0), "no COUNT": nasRegistration} {
		n := idleUE(t, nil)
		n.broadcast(source, rogue, -50)
		n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: first})
		if n.atUE(prim.Message{Kind: prim.Receive, Peer: rogue, Data: n.recordedCommand()}); n.status("as-security") != "false" {
			t.Errorf("with %s, the first K_gNB is back", name)
		}
	}
}

func TestAKeyThatWasHeldBackIsOfNoUseOnALaterConnection(t *testing.T) {
	n := ambushed(t, nil)
	n.pass(3*timeout, timeout)
	n.broadcast(source, source, -70)
	n.atUE(prim.Message{Kind: prim.Connected, Peer: source, Data: nasRegistration})
	n.atUE(prim.Message{Kind: prim.Receive, Peer: source, Data: rrcFrame(kamf.InitialKey(1), pdcp.GNB, prim.RRCSecurityModeCommand, wire.Container{})})
	if n.status("as-security") != "false" {
		t.Error("the UE took the key of its last request")
	}
}

func TestAnEarlierKAMFIsRefused(t *testing.T) {
	n := ambushed(t, nil)
	n.atUE(prim.Message{Kind: prim.NASReset})
	n.atUE(prim.Message{Kind: prim.NASKeys, Key: kamf})
	n.atUE(prim.Message{Kind: prim.NASUplink, Data: nasComplete})
	if n.count(prim.Reauthenticate) != 1 || n.count(prim.RRCInformation) > 0 {
		t.Errorf("the UE went on, and is %s", n.status("state"))
	}
}

func TestOnlyPolicyLetsAUserPacketGoPlain(t *testing.T) {
	newKey := askey.KAMF{2}
	for name, c := range map[string]struct {
		policy   policy.Policy
		answered bool
		plain    bool
	}{
		"require, and the AMF never answers": {required, false, false},
		"require, and a stock gNB":           {required, true, false},
		"only SIB1 required":                 {policy.Policy{SIB1: policy.Require}, true, false},
		"prefer, and the AMF never answers":  {policy.Policy{Tokens: policy.Prefer}, false, false},
		"prefer, and a stock gNB":            {policy.Policy{Tokens: policy.Prefer}, true, true},
		"off":                                {policy.Policy{}, false, true},
	} {
		// The rogue passes a real AKA on.
		n := newNet(t, func(config *ueext.Config) { config.Policy = c.policy })
		n.broadcast(source, rogue, -50)
		n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasRegistration})
		n.says(rogue, nasCommand(newKey))
		n.atUE(prim.Message{Kind: prim.NASKeys, Key: newKey})
		n.atUE(prim.Message{Kind: prim.NASUplink, Data: nasComplete})
		if c.answered {
			n.says(rogue, fromAMF(newKey, 2, 1, 0x42))
		}
		n.atUE(packet)
		n.atUE(prim.Message{Kind: prim.Receive, Peer: rogue, Bearer: 1, Data: []byte("Eforged")})
		sent, taken := len(n.sent(0, prim.Transmit, true)) > 0, len(n.sent(0, prim.Deliver, true)) > 0
		if sent != c.plain || taken != c.plain || n.status("protection") == "on a verified cell" {
			t.Errorf("%s: sent plain %t, took plain %t, %s", name, sent, taken, n.status("protection"))
		}
		if n.pass(time.Minute, timeout); (n.status("state") == "connected") != c.plain || !c.plain && n.status("state") != "idle" {
			t.Errorf("%s: a minute later the UE is %s", name, n.status("state"))
		}
	}
}

func TestOnlyTheAMFsMACConfirmsTheDefences(t *testing.T) {
	for _, key := range []askey.KAMF{{2}, {3}} {
		n := attached(t, nil)
		n.atUE(prim.Message{Kind: prim.NASKeys, Key: askey.KAMF{2}})
		n.silent[prim.NGUplinkNAS] = true
		n.atUE(prim.Message{Kind: prim.NASUplink, Data: nasComplete})
		signer := channel.New(key)
		n.atUE(prim.Message{Kind: prim.RRCInformation, Peer: source, Container: signer.Sign(channel.Confirm, &wire.Container{Defences: chosen}, nil)})
		// Without the confirmation the wait must end too.
		n.pass(8*timeout, timeout)
		if genuine := key[0] == 2; (n.status("defences") != "none") != genuine || (n.count(prim.Reauthenticate) == 0) != genuine {
			t.Errorf("genuine %t: the UE is %s with %s", genuine, n.status("state"), n.status("defences"))
		}
	}
}

func TestAtAccessACellWithTheKeyMustStillGiveTheToken(t *testing.T) {
	for name, last := range map[string]prim.Message{
		"a wrong token": {Container: (&wire.Container{Token: baron.Token{1}}).Marshal()},
		"no token":      {Data: nasAccept(2)},
	} {
		n, bearers := ambushed(t, nil), pdcp.New(kamf.InitialKey(1), pdcp.GNB)
		last.Kind = prim.RRCInformation
		for _, m := range []prim.Message{{Kind: prim.RRCSecurityModeCommand}, last} {
			n.atUE(prim.Message{Kind: prim.Receive, Peer: rogue, Data: must(bearers.Seal(prim.Signalling, encode(m)))})
		}
		if n.count(prim.RRCSecurityModeComplete) != 1 || n.status("state") != "idle" {
			t.Errorf("after %s the UE is %s", name, n.status("state"))
		}
	}
}

func TestACellIsChosenOnlyWhileItsSignatureHolds(t *testing.T) {
	const holds = 2 * time.Second // Δt and the tolerance
	n := newNet(t, nil)
	n.broadcast(source, rogue, -50)
	if n.pass(holds, holds); n.candidates() != 1 {
		t.Fatal("the signature should still hold")
	}
	if n.pass(time.Millisecond, time.Millisecond); n.candidates() != 0 || !strings.HasPrefix(n.status("protection"), "staying off") {
		t.Errorf("the transmitter is still a candidate: %s", n.status("protection"))
	}
	n.pass(3*timeout, timeout)
	if n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue, Data: nasRegistration}); n.count(prim.RRCSetupComplete) > 0 {
		t.Error("the UE connects to it")
	}

	n = attached(t, nil)
	n.pass(holds+timeout, timeout)
	if n.startXn(); n.count(prim.Access) > 0 || n.status("state") != "connected" {
		t.Errorf("the UE went to a target on an old signature, or is %s", n.status("state"))
	}
}

func TestAGNBTakesNoKeyTwiceFromItsAMF(t *testing.T) {
	n := idleUE(t, nil)
	commands := len(n.sent(source, prim.RRCSecurityModeCommand, false))
	n.comeTo(source, 1)
	n.atGNB(source, prim.Message{Kind: prim.NGContextSetup, UE: n.contexts[source], Key: kamf.InitialKey(0), Container: (&wire.Container{Defences: chosen}).Marshal()})
	if len(n.sent(source, prim.RRCSecurityModeCommand, false)) > commands {
		t.Error("it started AS security under the last connection's key")
	}
}

func TestAGNBTakesNoUserPacketBeforeASSecurity(t *testing.T) {
	n := idleUE(t, nil)
	n.comeTo(source, 1)
	plain := prim.Message{Kind: prim.Receive, UE: n.contexts[source], Bearer: 1, Data: []byte("Eforged")}
	n.atGNB(source, plain)
	n.atGNB(source, prim.Message{Kind: prim.Release, UE: plain.UE})
	if n.atGNB(source, plain); len(n.sent(source, prim.Deliver, true)) > 0 {
		t.Error("it delivered a plain packet")
	}
}
