package ueransim

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// trusting is a UE with its own trust store.
func trusting(store string) build { return build{Section: keys{"trust": store}} }

// staysOff checks that a UE has heard a cell, and shuns it.
func staysOff(t *testing.T, ue *network.UE) {
	t.Helper()
	ue.AwaitEvents("sib1-rejected", 10)
	equal(t, "the UE's state", ue.Protection().Protection, "staying off, as no cell verifies")
	equal(t, "RRC Setup Requests", ue.Count("RRC Setup Request"), 0)
	t.Log(ue.AwaitLog("sib1-rejected"))
}

func TestUERANSIMKeyHierarchy(t *testing.T) {
	needs(t)
	shortLived := options{UEs: 3, Set: []string{"keys.cellLifetime=4s", "keys.amfLifetime=8s"}}
	scenario(t, "refresh-and-root-rotation", shortLived, func(t *testing.T, n *network.Network) {
		kept, stale := filepath.Join(n.Dir, "kept.yaml"), filepath.Join(n.Dir, "stale.yaml")
		for _, store := range []string{kept, stale} {
			n.Run(n.Cellproof(), "keys", "export", "--dir", n.Keys, "--output", store)
		}
		gnbs := n.StartGNBs(build{}, build{})
		ue := n.StartUE(0, trusting(kept))
		oldRoot := gnbs[siteA].Protection().Cells[0].RootSerial

		n.Run(n.Cellproof(), "keys", "rotate", "--dir", n.Keys, "--overlap", "8s")
		t.Log(ue.AwaitLog("root-learnt"))
		for _, gnb := range gnbs {
			n.Await("a cell key under the new root", func() bool { return gnb.Protection().Cells[0].RootSerial != oldRoot })
		}
		handOver(t, n, ue, gnbs[siteA], "n2", gnbs[siteB])
		equal(t, "SIB1s rejected", ue.Events("sib1-rejected"), 0)
		equal(t, "expired cell keys", total(gnbs, "key-expired"), 0)
		t.Logf("%d SIB1s verified over %d cell keys, %d rejected",
			ue.Events("sib1-verified"), total(gnbs, "key-installed"), ue.Events("sib1-rejected"))

		// The root was stored, and a UE that missed it is out.
		missed := n.LaunchUE(2, trusting(stale))
		n.StartUE(1, trusting(kept))
		staysOff(t, missed)
	})

	scenario(t, "roaming-partner", options{UEs: 2}, func(t *testing.T, n *network.Network) {
		home, certified := filepath.Join(n.Dir, "home"), filepath.Join(n.Dir, "certified.yaml")
		n.Run(n.Cellproof(), "keys", "init", "--dir", home, "--plmn", "001-01")
		n.Run(n.Cellproof(), "keys", "certify", "--dir", home, n.Trust)
		n.Run(n.Cellproof(), "keys", "export", "--dir", home, "--output", certified)

		n.StartGNBs(build{})
		before := n.LaunchUE(1, trusting(filepath.Join(home, "trust.yaml")))
		equal(t, "with the partner's root", n.StartUE(0, trusting(certified)).Protection().Protection, "on a verified cell")
		staysOff(t, before)
	})

	scenario(t, "choice-when-no-cell-verifies", options{Policy: "prefer", UEs: 2}, func(t *testing.T, n *network.Network) {
		n.StartGNBs(build{Section: keys{"sib1": keys{"policy": "off"}}})
		strict := n.LaunchUE(1, build{Section: keys{"sib1": keys{"policy": "require"}}})
		lenient := n.StartUE(0, build{})
		equal(t, "under prefer", lenient.Protection().Protection, "on an unverified cell, still searching")
		staysOff(t, strict)

		time.Sleep(3 * time.Second) // UERANSIM is more patient with a UE that has just started
		signing := n.LaunchGNB(siteB, build{})
		for _, ue := range []*network.UE{strict, lenient} {
			n.Await("the UE to find the signing cell", func() bool { return ue.Protection().Protection == "on a verified cell" })
			ue.AwaitService()
			servedBy(t, ue, signing)
		}
	})
}

func TestUERANSIMBoundAKA(t *testing.T) {
	needs(t)
	mixed := options{UEs: 2, LegacyUEs: 1, Set: []string{"aka.bound=true"}, AnyCore: true}
	scenario(t, "beside-a-legacy-subscriber", mixed, func(t *testing.T, n *network.Network) {
		bound, legacy := subscriber(t, n, true), subscriber(t, n, false)
		n.StartGNBs(build{})

		// The home network really binds: this subscriber's challenge is no good to a plain UE.
		plain := n.LaunchUE(bound, build{Section: keys{"aka": keys{"bound": false}}})
		t.Log("a plain UE with the bound subscription: ", plain.AwaitLog(macFailure))
		plain.Stop()

		n.StartUE(bound, build{})
		n.StartUE(legacy, build{})
	})

	// The USIM is ahead of the home network. Its AUTS is over R1, which the UDM has never seen.
	for _, plmn := range []string{"208-93", "310-410", "208-093"} {
		scenario(t, "resynchronisation-in-"+plmn, options{PLMN: plmn, UEs: 2, LegacyUEs: 1, Set: mixed.Set, AnyCore: plmn == "208-93"},
			func(t *testing.T, n *network.Network) {
				gnbs := n.StartGNBs(build{}, build{})
				for _, bound := range []bool{true, false} {
					ue := n.StartUE(subscriber(t, n, bound), build{Section: keys{"test": keys{"sqn": 1 << 30}}})
					equal(t, "synchronisation failures", ue.Count("Authentication Failure due to SQN out of range"), 1)
					equal(t, "MAC failures", ue.Count(macFailure), 0)
					if bound {
						handOver(t, n, ue, gnbs[siteA], "xn", gnbs[siteB])
						handOver(t, n, ue, gnbs[siteB], "n2", gnbs[siteA])
					}
				}
			})
	}

	mixed.Policy, mixed.AnyCore = "prefer", false
	scenario(t, "false-serving-network", mixed, func(t *testing.T, n *network.Network) {
		// It gets vectors as 208-93, and tells UEs that it is 001-01.
		unsigned := keys{"policy": "off"}
		n.StartGNBs(build{Section: keys{"sib1": unsigned, "test": keys{"broadcastPlmn": "001-01"}}})
		visitor := build{Section: keys{"sib1": unsigned, "visitedPlmn": "001-01"}}
		const accepted = "Handle Authentication Response"

		refusing := n.LaunchUE(subscriber(t, n, true), visitor)
		t.Log("bound: ", refusing.AwaitLog(macFailure))
		n.AwaitAMFLog("Handle Authentication Failure")
		equal(t, "challenges accepted with the binding", len(n.Lines(n.AMFs[0].Log, accepted)), 0)

		fooled := n.LaunchUE(subscriber(t, n, false), visitor)
		t.Log("legacy: ", n.AwaitAMFLog(accepted))
		fooled.AwaitLog("Selected cell plmn[001/01]")
		equal(t, "MAC failures without the binding", fooled.Count(macFailure), 0)
	})
}

const macFailure = "Authentication Failure with cause [MAC_FAILURE]"

// subscriber returns the first that is bound, or that is not.
func subscriber(t *testing.T, n *network.Network, bound bool) int {
	t.Helper()
	index := slices.IndexFunc(n.Subscribers, func(s network.Subscriber) bool { return s.Bound == bound })
	if index < 0 {
		t.Fatalf("the core has no subscriber with bound: %t", bound)
	}
	return index
}
