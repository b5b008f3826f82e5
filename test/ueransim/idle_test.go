package ueransim

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

var (
	labSlice    = keys{"sst": 1, "sd": 0x010203}
	secondSlice = keys{"sst": 1, "sd": 0x112233}
	// twoSessions is a UE with one in each of free5GC's sample slices.
	twoSessions = build{Config: keys{
		"sessions":         []keys{{"type": "IPv4", "apn": "internet", "slice": labSlice}, {"type": "IPv4", "apn": "internet", "slice": secondSlice}},
		"configured-nssai": []keys{labSlice, secondSlice},
	}}
	noSession = build{Config: keys{"sessions": []keys{}}}

	bothSlices = build{Config: keys{"slices": []keys{labSlice, secondSlice}}}
)

func withTwoSessions(n *network.Network) ([]*network.GNB, *network.UE) {
	gnbs, ue := n.StartGNBs(bothSlices, bothSlices), n.LaunchUE(0, twoSessions)
	n.Await("both sessions", func() bool { return len(ue.Devices()) == 2 })
	return gnbs, ue
}

// firstPacketsPass checks that each session answers one ping, with no second try.
func firstPacketsPass(t *testing.T, ue *network.UE) {
	t.Helper()
	for _, device := range ue.Devices() {
		equal(t, "the first ping through "+device+" is answered", network.Ping(device, 3*pingWait), true)
	}
}

func establish(ue *network.UE) {
	ue.CLI("ps-establish IPv4 --sst 1 --sd %d --dnn internet", labSlice["sd"])
}

// Whatever brings a UE back from idle, all its sessions must work.
func TestUERANSIMIdle(t *testing.T) {
	needs(t)
	scenario(t, "periodic-registration", options{}, func(t *testing.T, n *network.Network) {
		n.RestartAMF(keys{"configuration.t3512Value": 2})
		gnbs, ue := withTwoSessions(n)
		gnbs[siteA].CLI("ue-release %d", gnbs[siteA].UEs()[0])
		ue.AwaitLog("Periodic Registration is successful")
		firstPacketsPass(t, ue)
		equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 2)
		handOver(t, n, ue, gnbs[siteA], "n2", gnbs[siteB])
	})

	scenario(t, "uplink-of-one-session", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := withTwoSessions(n)
		release(n, ue, gnbs[siteA])
		firstPacketsPass(t, ue)
		equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 2)
		handOver(t, n, ue, gnbs[siteA], "xn", gnbs[siteB])
		firstPacketsPass(t, ue)
	})

	scenario(t, "paging-for-each-session", options{Routed: true}, func(t *testing.T, n *network.Network) {
		gnbs, ue := withTwoSessions(n)
		for _, device := range ue.Devices() {
			n.Run("ip", "route", "replace", network.ServerAddress, "dev", device)
			release(n, ue, gnbs[siteA])
			equal(t, "the server's first ping to "+device+" is answered", n.Server.Ping(ue.AddressOf(device)), true)
			firstPacketsPass(t, ue)
		}
		equal(t, "pagings answered", ue.Count("Sending Service Request due to [IDLE-PAGING]"), 2)
		equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 3)
	})

	scenario(t, "a-new-session", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		release(n, ue, gnbs[siteA])
		establish(ue)
		n.Await("the second session", func() bool { return len(ue.Devices()) == 2 })
		equal(t, "requests that waited for T3580", ue.Count("T3580"), 0)
		firstPacketsPass(t, ue)
	})

	scenario(t, "a-new-tracking-area", options{AMFs: 2}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		release(n, ue, gnbs[siteA])
		ue.Move(network.Position{0, 50, 0})
		ue.AwaitLog("Mobility Registration is successful")
		servedBy(t, ue, gnbs[siteC])
	})

	scenario(t, "inactivity-timer", options{}, func(t *testing.T, n *network.Network) {
		gnb := n.StartGNBs(build{Section: keys{"inactivityTimer": "2s"}})[siteA]
		ue := n.StartUE(0, build{})
		stream := ue.StartStream(50 * time.Millisecond)
		before := ue.Count("[RRC-IDLE]")
		flawless(t, stream.Finish()) // which outlasts the timer
		equal(t, "releases of a busy UE", ue.Count("[RRC-IDLE]"), before)
		n.Await("the release of a quiet UE", func() bool { return ue.Status().CM == "CM-IDLE" && len(gnb.UEs()) == 0 })
		firstPacketsPass(t, ue)
	})

	scenario(t, "no-cell-for-a-while", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		ue.Move(network.Position{1000, 0, 0})
		ue.AwaitLog("MM-REGISTERED/PLMN-SEARCH")
		ue.Move(network.Middle)
		ue.AwaitLog("Service Accept received") // with no packet to prompt it
		// The cells are about as strong, so the UE stays with whichever's SIB1 came first.
		nci := ue.Protection().NCI
		chosen := slices.IndexFunc(gnbs, func(gnb *network.GNB) bool { return gnb.NCI == nci })
		servedBy(t, ue, gnbs[max(chosen, 0)])
	})

	scenario(t, "moving-without-a-session", options{}, func(t *testing.T, n *network.Network) {
		gnbs := n.StartGNBs(build{}, build{})
		ue := n.LaunchUE(0, noSession)
		ue.AwaitLog("Initial Registration is successful")
		ue.Move(network.Position{50, 0, 0})
		n.Await("the UE to be in the stronger cell", func() bool { return ue.Protection().NCI == gnbs[siteB].NCI })
		equal(t, "failed handovers", gnbs[siteA].Events("handover-failed"), 0)
		establish(ue)
		ue.AwaitService()
		servedBy(t, ue, gnbs[siteB])
	})
}

// No party may keep what the other has lost.
func TestUERANSIMRestart(t *testing.T) {
	needs(t)
	for _, policy := range []string{"off", "require"} {
		scenario(t, "AMF-under-"+policy, options{Policy: policy, UEs: 3}, func(t *testing.T, n *network.Network) {
			gnbs := n.StartGNBs(build{}, build{})
			quiet, registering := n.StartUE(1, build{}), n.StartUE(2, build{})
			for _, id := range gnbs[siteA].UEs() {
				gnbs[siteA].CLI("ue-release %d", id)
			}
			n.Await("two UEs to be idle", func() bool { return len(gnbs[siteA].UEs()) == 0 })
			busy := n.StartUE(0, build{})

			n.RestartAMF(nil)
			busy.AwaitService()
			quiet.AwaitService()
			registering.CLI("register")
			n.Await("a new session in place of the lost one", func() bool { return len(registering.Devices()) == 2 })
			for _, ue := range []*network.UE{busy, quiet, registering} {
				ue.AwaitService()
				equal(t, ue.Name+": registrations that waited for T3511", ue.Count("T3511"), 0)
				equal(t, ue.Name+": cells taken for rogues", ue.Events("rogue-detected"), 0)
			}
			equal(t, "suspects at the AMF", len(n.AMF().Suspects), 0)
		})
	}

	scenario(t, "the-network-ends-an-idle-session", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		release(n, ue, gnbs[siteA])
		answer, err := http.Post(fmt.Sprint(n.SBI, "/lab/v1/sessions/", ue.Name, "/1/release"), "", nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = answer.Body.Close()
		ue.AwaitService()
		equal(t, "sessions", len(ue.Devices()), 2)
	})

	scenario(t, "UE-while-the-AMF-has-its-connection", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		const restarts = 4
		n.StartGNBs(build{})
		commands := n.Tap.Record(func(m message) bool { return m.Name == "UEContextReleaseCommand" })
		for range restarts {
			n.StartUE(0, build{}).Kill()
		}
		n.StartUE(0, build{})
		n.Await("the old connections to go", func() bool { return n.AMF().Connections == 1 })
		equal(t, "UEs at the AMF", n.AMF().UEs, 1)

		var released []string
		for _, command := range commands() {
			released = append(released, string(ngapie.Find(command.Data, uint16(ngapType.ProtocolIEIDUENGAPIDs))))
		}
		slices.Sort(released)
		equal(t, "release commands", len(released), restarts)
		equal(t, "connections released", len(slices.Compact(released)), restarts)
	})
}
