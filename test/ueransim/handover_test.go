package ueransim

import (
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

func TestUERANSIMHandover(t *testing.T) {
	needs(t)
	scenario(t, "ten-of-each-kind-in-a-row", options{AnyCore: true}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		address, at, usedKeys := ue.Address(), siteA, map[string]bool{ue.Protection().KeyCheck: true}
		// Each kind follows each, and NCC goes round twice.
		for i := range 20 {
			next := (at + 1 + i/7%2) % len(gnbs)
			handOver(t, n, ue, gnbs[at], []string{"xn", "xn", "n2", "n2"}[i%4], gnbs[next])
			at, usedKeys[ue.Protection().KeyCheck] = next, true
			equal(t, "address", ue.Address(), address)
		}
		equal(t, "device", ue.Device(), "uesimtun0")
		equal(t, "distinct keys", len(usedKeys), 21)
		equal(t, "tokens verified", ue.Events("token-verified"), 20)
		equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 1)
		t.Logf("%d N2 and %d Xn handovers, a ping answered through %s %s after each",
			total(gnbs, "handover-n2"), total(gnbs, "handover-xn"), ue.Device(), ue.Address())
	})

	scenario(t, "by-movement-alone", options{AnyCore: true}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		ue.Move(network.Position{1, 0, 0})
		time.Sleep(time.Second)
		equal(t, "handovers for a gain of 2 dB", total(gnbs, "handover-start"), 0)

		ue.Move(network.Position{20, 0, 0})
		gnbs[siteB].AwaitEvents("handover-xn", 1)
		servedBy(t, ue, gnbs[siteB])
		t.Logf("stayed for a gain of 2 dB, and was handed over to cell %#x for 40 dB", ue.Protection().NCI)
	})

	scenario(t, "over-N2-when-Xn-fails", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		n.Tap.Tamper(func(m message, deliver func([]byte)) {
			if m.Link != network.Xn {
				deliver(m.Data)
			}
		})
		ue.Move(network.Position{20, 0, 0})
		gnbs[siteB].AwaitEvents("handover-n2", 1)
		servedBy(t, ue, gnbs[siteB])
		equal(t, "tries over Xn", gnbs[siteA].Count("over Xn"), 1)
	})

	scenario(t, "two-sessions-then-deregistration", options{}, func(t *testing.T, n *network.Network) {
		gnbs := n.StartGNBs(build{}, build{}, build{})
		ue := n.StartUE(0, build{})
		ue.CLI("ps-establish IPv4 --sst 1 --sd %d --dnn internet", 0x010203)
		ue.AwaitLog("TUN interface[uesimtun1")
		equal(t, "requests that waited for T3580", ue.Count("T3580"), 0)
		for site, via := range []string{"xn", "n2"} {
			handOver(t, n, ue, gnbs[site], via, gnbs[site+1])
			equal(t, "the first session has its ping answered", network.Ping("uesimtun0", pingWait), true)
		}

		// The UE registers again by itself, under a new K_AMF.
		ue.CLI("deregister normal")
		ue.AwaitEvents("negotiated", 2)
		ue.AwaitService()
		at := slices.IndexFunc(gnbs, func(gnb *network.GNB) bool { return gnb.NCI == ue.Protection().NCI })
		handOver(t, n, ue, gnbs[at], "n2", gnbs[siteB])
		equal(t, "cells taken for rogues", ue.Events("rogue-detected"), 0)
	})

	const crowd = 20
	scenario(t, "twenty-UEs-at-once-across-a-key-refresh", options{UEs: crowd, Set: []string{"keys.cellLifetime=6s"}},
		func(t *testing.T, n *network.Network) {
			gnbs := n.StartGNBs(build{}, build{}, build{})
			var ues []*network.UE
			// On a busy machine the last UE's token can take over a second.
			patient := build{Section: keys{"baron": keys{"policy": "require", "timeout": "3s"}}}
			for i := range crowd {
				ues = append(ues, n.LaunchUE(i, patient))
			}
			for _, ue := range ues {
				ue.AwaitService()
			}

			keysBefore, rounds := gnbs[siteA].Events("key-installed"), 0
			for ; rounds < 4 || gnbs[siteA].Events("key-installed") == keysBefore; rounds++ {
				if rounds == 40 {
					t.Fatal("the cell key was never refreshed")
				}
				from, to, via := gnbs[rounds%3], gnbs[(rounds+1)%3], []string{"n2", "xn"}[rounds%2]
				before := to.Events("handover-" + via)
				order(n, from, via, to)
				to.AwaitEvents("handover-"+via, before+crowd)
				n.Await("the source to be released", func() bool { return len(from.UEs()) == 0 })
				for _, ue := range ues {
					equal(t, ue.Name+" has its ping answered", ue.Ping(pingWait), true)
				}
			}

			equal(t, "failed handovers", total(gnbs, "handover-failed"), 0)
			equal(t, "expired cell keys", total(gnbs, "key-expired"), 0)
			for _, ue := range ues {
				events := ue.Protection().Events
				equal(t, ue.Name+": handovers", events["handover-done"], rounds)
				equal(t, ue.Name+": SIB1s rejected", events["sib1-rejected"], 0)
			}
			t.Logf("%d handovers in %d rounds, %d failed; the first cell's key was refreshed %d time(s) meanwhile",
				total(gnbs, "handover-n2")+total(gnbs, "handover-xn"), rounds, total(gnbs, "handover-failed"),
				gnbs[siteA].Events("key-installed")-keysBefore)
		})
}

func total(gnbs []*network.GNB, event string) (sum int) {
	for _, gnb := range gnbs {
		sum += gnb.Events(event)
	}
	return sum
}

// The key chain must not split, whatever comes between two handovers.
func TestUERANSIMKeyChain(t *testing.T) {
	needs(t)
	const refusals = 20
	refusedOften := func(n *network.Network) ([]*network.GNB, *network.UE) {
		gnbs := n.StartGNBs(build{}, build{Section: keys{"test": keys{"refuseHandovers": refusals}}})
		ue := n.StartUE(0, build{})
		for i := range refusals {
			order(n, gnbs[siteA], "n2", gnbs[siteB])
			gnbs[siteA].AwaitEvents("handover-failed", i+1)
		}
		return gnbs, ue
	}
	scenario(t, "twenty-refusals-then-a-good-handover", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := refusedOften(n)
		servedBy(t, ue, gnbs[siteA])
		handOver(t, n, ue, gnbs[siteA], "n2", gnbs[siteB])
		handOver(t, n, ue, gnbs[siteB], "xn", gnbs[siteA])
		equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 1)
		t.Logf("after %d refusals the UE and the target agree on the key", gnbs[siteA].Events("handover-failed"))
	})
	scenario(t, "twenty-refusals-undefended", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
		gnbs, ue := refusedOften(n)
		order(n, gnbs[siteA], "n2", gnbs[siteB])
		gnbs[siteB].AwaitLog("fails its integrity check")
		equal(t, "ping answered", ue.Ping(time.Second), false)
		t.Log("NCC has wrapped: the target cannot read the UE, and the ping is lost")
	})

	for _, via := range []string{"n2", "xn"} {
		scenario(t, "twenty-rogues-then-a-good-handover-over-"+via, benchOptions(), func(t *testing.T, n *network.Network) {
			b := newBench(t, n)
			b.rogue = relay(n, b.ue, b.gnbs[siteB], keys{})
			b.ue.Move(network.Middle)
			for i := range refusals {
				order(n, b.gnbs[siteA], via, b.gnbs[siteB])
				b.ue.AwaitEvents("recovered", i+1)
				n.Await("the bar to end", func() bool { return b.atRest() == b.gnbs[siteA] })
			}
			b.ue.Move(aside)
			b.hop(b.settle(), via, b.gnbs[siteB])
			b.hold(false)
			equal(t, "handovers that the rogue caught", b.rogue.Events("caught-handover"), refusals)
			equal(t, "frames under a wrong key", b.wrongKeys(), 0)
			equal(t, "RRC connections", b.ue.Count("[RRC-CONNECTED]"), 1)
		})

		scenario(t, "idle-and-registration-after-"+via, options{AnyCore: true}, func(t *testing.T, n *network.Network) {
			gnbs, ue := connected(n)
			a, b, address := gnbs[siteA], gnbs[siteB], ue.Address()
			register := func() {
				const done = "Mobility Registration is successful"
				before := ue.Count(done)
				ue.CLI("register")
				n.Await("the mobility registration", func() bool { return ue.Count(done) > before })
			}

			handOver(t, n, ue, a, via, b)
			register()
			servedBy(t, ue, b)

			// Idle, the UE returns to the strongest cell.
			release(n, ue, b)
			ue.AwaitService()
			servedBy(t, ue, a)
			equal(t, "Service Accepts", ue.Count("Service Accept received"), 1)
			handOver(t, n, ue, a, via, b)

			release(n, ue, b)
			register()
			ue.AwaitService()
			servedBy(t, ue, a)
			handOver(t, n, ue, a, via, b)

			equal(t, "address", ue.Address(), address)
			equal(t, "authentications", ue.Count("Security Mode Command received"), 1)
			equal(t, "cells taken for rogues", ue.Events("rogue-detected"), 0)
			t.Log("keys agree after a registration while connected, a Service Request, and a registration from idle")
		})
	}

	scenario(t, "lost-gNB", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		a, b, c, address := gnbs[siteA], gnbs[siteB], gnbs[siteC], ue.Address()
		handOver(t, n, ue, a, "xn", b)
		b.Kill()
		ue.AwaitService()
		servedBy(t, ue, a)

		for i, via := range []string{"n2", "xn"} {
			order(n, a, via, b)
			a.AwaitEvents("handover-failed", i+1)
			servedBy(t, ue, a)
		}
		handOver(t, n, ue, a, "xn", c)
		equal(t, "address", ue.Address(), address)
		t.Logf("the session of %s outlived its gNB, and handovers to the dead gNB failed cleanly", address)
	})
}
