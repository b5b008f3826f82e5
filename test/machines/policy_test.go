package machines

import (
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestAGNBThatRequiresTheDefencesRefusesEachPeerWithout(t *testing.T) {
	tokensOnly := (&wire.Container{Defences: policy.SignedSIB1 | policy.Mechanism1}).Marshal()
	for peer, c := range map[string]struct {
		meet func(*net)
		// gives is what the gNB would do for the peer.
		gives prim.Kind
	}{
		"an AMF": {func(n *net) {
			n.gnbs[source].Handle(n.now, prim.Message{Kind: prim.N2Up})
			n.atGNB(source, prim.Message{Kind: prim.NGSetupResponse, Container: tokensOnly})
			n.comeTo(source, 1)
		}, prim.NGInitialUE},
		"a UE": {func(n *net) {
			n.comeTo(source, 1)
			n.atGNB(source, prim.Message{Kind: prim.NGContextSetup, UE: n.contexts[source], Key: kamf.InitialKey(1), Container: tokensOnly})
		}, prim.RRCSecurityModeCommand},
		"a UE that gives no challenge": {func(n *net) {
			n.comeTo(source, 1)
			n.gnbs[source].Handle(n.now, prim.Message{Kind: prim.NGContextSetup, UE: n.contexts[source], Container: (&wire.Container{Defences: chosen}).Marshal()})
			n.atGNB(source, prim.Message{Kind: prim.RRCSecurityModeComplete, UE: n.contexts[source]})
			n.atGNB(source, prim.Message{Kind: prim.StartXnHandover, UE: n.contexts[source], Cell: cellOf(target), Peer: target})
		}, prim.Xn},
		"a target": {func(n *net) {
			n.serveAt(source, 1)
			request := n.gnbs[source].Handle(n.now, prim.Message{Kind: prim.StartXnHandover, UE: n.contexts[source], Cell: cellOf(target), Peer: target})[0]
			ack := wire.Container{XnStep: wire.XnAcknowledge, XnSource: must(wire.Parse(request.Data)).XnSource, Defences: policy.Tokens}
			n.atGNB(source, prim.Message{Kind: prim.Xn, Peer: target, Data: ack.Marshal()})
		}, prim.RRCReconfiguration},
	} {
		n := idleUE(t, nil)
		n.actions[source] = nil
		if c.meet(n); len(n.sent(source, c.gives, false)) > 0 || n.notices[prim.NoticeDowngradeRefused] != 1 {
			t.Errorf("it served %s: %v", peer, n.notices)
		}
	}
}

func TestAUEThatRequiresTheDefencesLeavesANetworkThatConfirmsFewer(t *testing.T) {
	for defences, stays := range map[policy.Defences]bool{chosen: true, chosen &^ policy.Nonces: false} {
		n, key := attached(t, nil), askey.KAMF{2}
		n.atUE(prim.Message{Kind: prim.NASKeys, Key: key})
		n.atUE(prim.Message{Kind: prim.NASUplink, Data: nasComplete})
		amf := channel.New(key)
		n.atUE(prim.Message{Kind: prim.RRCInformation, Peer: source, Container: amf.Sign(channel.Confirm, &wire.Container{Defences: defences}, nil)})
		if (n.status("state") == "connected") != stays {
			t.Errorf("with %v the UE is %s", defences, n.status("state"))
		}
	}
}
