package ueransim

import (
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// trick is one way for a real gNB to cheat a UE out of a handover's defences. What
// it does on its wires, the tap does for it.
type trick struct {
	name, via string
	// command is the source's test.handoverCommand.
	command string
	// onWire names the message that loses its container on N2, or its defences on Xn.
	onWire string
	// notices is the party that must count it.
	notices string
}

var tricks = []trick{
	{name: "strip-challenge", via: "n2", command: "keep", onWire: "HandoverRequired", notices: "AMF"},
	{name: "strip-n2-command", via: "n2", command: "strip", notices: "UE"},
	{name: "strip-xn-command", via: "xn", command: "strip", notices: "UE"},
	{name: "strip-path-switch", via: "xn", command: "keep", onWire: "PathSwitchRequest", notices: "AMF"},
	{name: "deny-ue", via: "xn", command: "deny", onWire: "XnRequest", notices: "target"},
	{name: "deny-target", via: "xn", command: "deny", notices: "UE"},
	{name: "deny-self", via: "xn", command: "keep", onWire: "XnAcknowledge", notices: "source"},
}

func (c trick) tamper(m message, deliver func([]byte)) {
	switch {
	case m.Name != c.onWire:
	case m.Link == network.N2:
		m.Data, _, _ = ngapie.Lift(m.Data)
	default:
		fields, _ := wire.Parse(m.Data)
		fields.Defences, fields.Token = 0, baron.Token{}
		m.Data = fields.Marshal()
	}
	deliver(m.Data)
}

// play orders the spoilt handover, and waits until the right party counts event.
func (c trick) play(t *testing.T, n *network.Network, event string) (ue *network.UE, gnbs []*network.GNB, heard func() []message) {
	gnbs = n.StartGNBs(build{Section: keys{"test": keys{"handoverCommand": c.command, "keyLog": n.Dir + "/source.keys"}}}, build{})
	ue, heard = n.StartUE(0, build{}), eavesdrop(n, siteB)
	equal(t, "defences", ue.Protection().Defences, "sib1+baron-1+t1+t2")
	n.Tap.Tamper(c.tamper)
	order(n, gnbs[siteA], c.via, gnbs[siteB])
	if node := map[string]*network.Node{"UE": ue.Node, "source": gnbs[siteA].Node, "target": gnbs[siteB].Node}[c.notices]; node != nil {
		t.Logf("%s: %s", c.notices, node.AwaitLog(event))
	} else {
		t.Log(n.AwaitAMFLog(event))
	}
	return ue, gnbs, heard
}

func TestUERANSIMDowngradeAtHandover(t *testing.T) {
	needs(t)
	for _, c := range tricks {
		scenario(t, c.name+"-is-refused", options{Tapped: true}, func(t *testing.T, n *network.Network) {
			ue, gnbs, _ := c.play(t, n, "downgrade-refused")
			ue.AwaitService()
			equal(t, "handovers that the UE completed", ue.Events("handover-done"), 0)
			equal(t, "handovers that the target completed", total(gnbs, "handover-"+c.via), 0)
		})

		// The twin: the trick works, and is only counted.
		scenario(t, c.name+"-under-prefer", options{Tapped: true, Policy: "prefer"}, func(t *testing.T, n *network.Network) {
			ue, gnbs, heard := c.play(t, n, "downgrade-served")
			gnbs[siteB].AwaitEvents("handover-"+c.via, 1)
			secret := []byte("for the target")
			equal(t, "ping answered", ue.Ping(3*time.Second, secret...), true)
			if c.via == "n2" {
				equal(t, "tokens verified", ue.Events("token-verified"), 0)
			} else {
				equal(t, "secrets that the source read", decrypt(heard(), guesses(t, n.Dir+"/source.keys", gnbs[siteB]), secret).secrets, 2)
			}
		})
	}
}
