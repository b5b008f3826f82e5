package ueransim

import (
	"testing"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

func TestUERANSIMN2(t *testing.T) {
	needs(t)
	scenario(t, "handover-to-another-AMF", options{AMFs: 2}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		address := ue.Address()
		handOver(t, n, ue, gnbs[siteA], "n2", gnbs[siteC])
		// The new tracking area makes the UE register with its new AMF.
		ue.AwaitLog("Mobility Registration is successful")
		servedBy(t, ue, gnbs[siteC])
		n.Await("the first AMF to let the UE go", func() bool { return n.AMF().Connections == 0 })

		handOver(t, n, ue, gnbs[siteC], "n2", gnbs[siteB])
		equal(t, "tokens verified", ue.Events("token-verified"), 2)
		equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 1)
		equal(t, "address", ue.Address(), address)
		t.Logf("%s went to the second AMF and back", address)
	})

	scenario(t, "cell-keeps-its-key-and-comes-back", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		gnb := n.StartGNBs(build{})[siteA]
		ue := n.StartUE(0, build{})
		address := ue.Address()

		n.Tap.CutN2(siteA)
		gnb.AwaitLog("Connecting to 127.0.0.1:38412 failed")
		equal(t, "the UE's state", ue.Status().CM, "CM-IDLE")
		equal(t, "the cell has its key", gnb.Protection().Cells[0].RootSerial != 0, true)

		n.Tap.JoinN2(siteA)
		ue.AwaitService()
		servedBy(t, ue, gnb)
		equal(t, "address", ue.Address(), address)
		equal(t, "SIB1s rejected", ue.Events("sib1-rejected"), 0)
	})
}
