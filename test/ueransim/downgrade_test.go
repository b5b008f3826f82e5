package ueransim

import (
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

func TestUERANSIMStockPeers(t *testing.T) {
	needs(t, network.StockVariable)
	stock := build{Stock: true}

	scenario(t, "stock-UE-under-prefer", options{Policy: "prefer"}, func(t *testing.T, n *network.Network) {
		gnbs := n.StartGNBs(build{})
		ue := n.StartUE(0, stock)
		t.Log(gnbs[siteA].AwaitLog("downgrade-served"))
		output, err := gnbs[siteA].TryCLI("handover 1 n2 0x2000")
		equal(t, "handover refused with "+output, err != nil && strings.Contains(output, "stock"), true)
		release(n, ue, gnbs[siteA])
		ue.AwaitService()
	})
	scenario(t, "stock-UE-under-require", options{}, func(t *testing.T, n *network.Network) {
		gnb := n.StartGNBs(build{})[siteA]
		ue := n.LaunchUE(0, stock)
		t.Log(gnb.AwaitLog("downgrade-refused"))
		ue.AwaitLog("RRC Release received")
		equal(t, "UEs at the AMF", n.AMF().UEs, 0)
	})

	scenario(t, "stock-gNB-under-prefer", options{Policy: "prefer", UEs: 2}, func(t *testing.T, n *network.Network) {
		n.StartGNBs(stock)
		t.Log(n.AwaitAMFLog("downgrade-served", "the gNB lacks"))
		n.StartUE(0, stock)
		patched := n.StartUE(1, build{})
		equal(t, "the patched UE's state", patched.Protection().Protection, "on an unverified cell, still searching")
	})
	scenario(t, "stock-gNB-under-require", options{}, func(t *testing.T, n *network.Network) {
		gnb := n.LaunchGNB(siteA, stock)
		t.Log(n.AwaitAMFLog("downgrade-refused", "the gNB lacks"))
		t.Log(gnb.AwaitLog("NG Setup procedure is failed"))
	})
}

func TestUERANSIMDowngrade(t *testing.T) {
	needs(t)
	// A dishonest gNB minds no policy of its own.
	stripper := build{Section: keys{
		"test":  keys{"stripContainers": true},
		"baron": keys{"policy": "prefer"}, "xn": keys{"policy": "prefer"}, "sib1": keys{"policy": "prefer"},
	}}
	scenario(t, "stripping-gNB-under-require", options{}, func(t *testing.T, n *network.Network) {
		n.StartGNBs(stripper)[siteA].AwaitEvents("key-installed", 1)
		ue := n.LaunchUE(0, build{})
		t.Log(n.AwaitAMFLog("downgrade-refused", n.Subscribers[0].SUPI))
		time.Sleep(time.Second)
		equal(t, "state", ue.Status().RM, "RM-DEREGISTERED")
		equal(t, "TUN device", ue.Device(), "")
	})
	scenario(t, "stripping-gNB-under-prefer", options{Policy: "prefer"}, func(t *testing.T, n *network.Network) {
		n.StartGNBs(stripper)[siteA].AwaitEvents("key-installed", 1)
		ue := n.StartUE(0, build{})
		equal(t, "defences", ue.Protection().Defences, "none")
		equal(t, "the AMF counted it", n.AMF().Events["downgrade-served"] > 0, true)
		t.Log(ue.AwaitLog("downgrade-served"))
	})

	// The third gNB shows what the AMF has stored, by what it is told at an N2 handover.
	afterAlteration := func(t *testing.T, n *network.Network) (registered, stored string) {
		gnbs := n.StartGNBs(build{}, build{Section: keys{"test": keys{"alterCapabilities": true}}}, build{})
		ue := n.StartUE(0, build{})
		registered = gnbs[siteA].Context(gnbs[siteA].UEs()[0]).NRIntegrity
		handOver(t, n, ue, gnbs[siteA], "xn", gnbs[siteB])
		handOver(t, n, ue, gnbs[siteB], "n2", gnbs[siteC])
		stored = gnbs[siteC].Context(gnbs[siteC].UEs()[0]).NRIntegrity
		t.Logf("NR integrity algorithms: registered %s, and %s after the path switch", registered, stored)
		return registered, stored
	}
	scenario(t, "altered-capabilities-change-nothing", options{}, func(t *testing.T, n *network.Network) {
		registered, stored := afterAlteration(t, n)
		equal(t, "registered", registered, "0xe000")
		equal(t, "stored", stored, registered)
		t.Log(n.AwaitAMFLog("capabilities-mismatch"))
	})
	scenario(t, "altered-capabilities-undefended", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
		_, stored := afterAlteration(t, n)
		equal(t, "stored", stored, "0x0000")
	})
}
