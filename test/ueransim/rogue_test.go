package ueransim

import (
	"encoding/hex"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// lurking is stronger in the Middle than any cell, but within the hysteresis.
var lurking = network.Position{-1, 57, 0}

// relay starts a rogue that repeats the victim's genuine SIB1, and waits until
// the UE takes it for that cell.
func relay(n *network.Network, ue *network.UE, victim *network.GNB, conduct keys) *network.GNB {
	conduct["beacon"], conduct["victim"] = "relay", victim.Address
	rogue := n.StartRogue(victim.NCI, lurking, conduct)
	n.Await("the UE to hear the rogue", func() bool {
		return strings.Count(ue.CLI("protection"), `claims: "208-93/`+network.Hex(victim.NCI)[2:]) == 2
	})
	return rogue
}

func TestUERANSIMFalseSIB1(t *testing.T) {
	needs(t)
	for _, c := range []struct {
		name   string
		nci    uint64
		beacon keys
	}{
		{"forged", 0x9000, keys{"beacon": "forge"}},
		{"stale", network.Sites[siteA].NCI, keys{"beacon": "stale", "delay": "1500ms"}},
	} {
		lure := func(n *network.Network) (cell, rogue *network.GNB, ue *network.UE) {
			cell = n.StartGNBs(build{})[siteA]
			c.beacon["victim"] = cell.Address
			rogue = n.StartRogue(c.nci, network.Position{-1, 30, 0}, c.beacon)
			return cell, rogue, n.LaunchUE(0, build{})
		}
		scenario(t, c.name+"-is-refused", options{AnyCore: true}, func(t *testing.T, n *network.Network) {
			cell, rogue, ue := lure(n)
			ue.AwaitService()
			servedBy(t, ue, cell)
			equal(t, "UEs that the rogue caught", rogue.Events("caught-access"), 0)
			t.Log(ue.AwaitLog("sib1-rejected"))
		})
		scenario(t, c.name+"-undefended", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
			cell, rogue, ue := lure(n)
			t.Log(rogue.AwaitLog("caught-access"))
			equal(t, "UEs at the real cell", len(cell.UEs()), 0)
			equal(t, "state", ue.Status().RM, "RM-DEREGISTERED")
		})
	}
}

func TestUERANSIMRogueAtHandover(t *testing.T) {
	needs(t)
	for _, via := range []string{"n2", "xn"} {
		for mechanism := 1; mechanism <= 2; mechanism++ {
			number := strconv.Itoa(mechanism)
			scenario(t, via+"-mechanism-"+number+"-back-to-the-source", options{Set: []string{"baron.mechanism=" + number}},
				func(t *testing.T, n *network.Network) {
					gnbs, ue := connected(n)
					equal(t, "defences", ue.Protection().Defences, "sib1+baron-"+number+"+t1+t2")
					drawOffAndRecover(t, n, ue, gnbs, via, relay(n, ue, gnbs[siteB], keys{}))
				})
		}

		scenario(t, via+"-to-another-cell", options{AnyCore: true}, func(t *testing.T, n *network.Network) {
			gnbs := n.StartGNBs(build{}, build{}, build{})
			// It waits long enough to lose the source's signal.
			ue := n.StartUE(0, build{Section: keys{"baron": keys{"policy": "require", "timeout": "2500ms"}}})
			address, rogue := ue.Address(), relay(n, ue, gnbs[siteB], keys{})
			order(n, gnbs[siteA], via, gnbs[siteB])
			rogue.AwaitLog("caught-handover")
			ue.Move(network.Position{50, 70, 0})

			t.Log(ue.AwaitLog("recovered"))
			ue.AwaitService()
			servedBy(t, ue, gnbs[siteC])
			equal(t, "address", ue.Address(), address)
			n.Await("the source and the prepared target to be released", func() bool {
				return gnbs[siteA].Protection().Contexts+gnbs[siteB].Protection().Contexts == 0
			})
		})

		scenario(t, via+"-token-replay", options{Tapped: true}, func(t *testing.T, n *network.Network) {
			gnbs, ue := connected(n)
			rogue := relay(n, ue, gnbs[siteB], recordHandover(t, n, ue, gnbs, via))
			drawOffAndRecover(t, n, ue, gnbs, via, rogue)
			events := rogue.Protection().Events
			if events["replayed-to-ue"] == 0 || gnbs[siteB].Count("fails its integrity check") == 0 {
				t.Errorf("the replays did not arrive: %v", events)
			}
			equal(t, "frames that the target gave the rogue", events["harvested"], 0)
		})

		scenario(t, via+"-token-replay-undefended", options{Policy: "off", Tapped: true}, func(t *testing.T, n *network.Network) {
			gnbs, ue := connected(n)
			rogue := relay(n, ue, gnbs[siteB], recordHandover(t, n, ue, gnbs, via))
			drawOffAndKeep(t, n, ue, gnbs, via, rogue)
			equal(t, "the rogue posed as the UE", rogue.Events("replayed-to-victim") > 0, true)
		})

		scenario(t, via+"-undefended", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
			gnbs, ue := connected(n)
			drawOffAndKeep(t, n, ue, gnbs, via, relay(n, ue, gnbs[siteB], keys{}))
		})

		scenario(t, via+"-recovery-works-once", options{Tapped: true, Set: []string{"baron.timeout=500ms"}}, func(t *testing.T, n *network.Network) {
			gnbs := n.StartGNBs(build{}, build{})
			source, target := gnbs[siteA], gnbs[siteB]
			ue := n.StartUE(0, build{Section: keys{"baron": keys{"policy": "require", "timeout": "500ms"}}})
			rogue := relay(n, ue, target, keys{})

			// The UE's last Information Transfer to the source is its recovery. That
			// comes again in its name as soon as the source has sent it away again.
			var replay atomic.Pointer[func()]
			n.Tap.Tamper(func(m message, deliver func([]byte)) {
				if m.Site == siteA && m.Name == "ULInformationTransfer" {
					replay.Store(new(func() { deliver(m.Data) }))
				} else if again := replay.Load(); again != nil && m.Name == "RRCReconfiguration" {
					(*again)()
				}
				deliver(m.Data)
			})
			drawOffAndRecover(t, n, ue, gnbs, via, rogue)
			t.Log(source.AwaitLog("frame is a replay"))
			equal(t, "recoveries at the source", source.Events("recovered"), 1)
		})
	}
}

func drawOffAndKeep(t *testing.T, n *network.Network, ue *network.UE, gnbs []*network.GNB, via string, rogue *network.GNB) {
	order(n, gnbs[siteA], via, gnbs[siteB])
	rogue.AwaitLog("caught-handover")
	time.Sleep(1500 * time.Millisecond) // a defended UE would be back by now
	equal(t, "ping answered", ue.Ping(time.Second), false)
	equal(t, "the rogue got the UE's packets", rogue.Events("caught-packet") > 0, true)
	t.Logf("the UE stayed on the rogue, and sent it %d packet(s)", rogue.Events("caught-packet"))
}

// recordHandover has the UE visit the second cell, and returns the first frames
// of that visit, its token among them, for a rogue to replay.
func recordHandover(t *testing.T, n *network.Network, ue *network.UE, gnbs []*network.GNB, via string) keys {
	heard := eavesdrop(n, siteB)
	handOver(t, n, ue, gnbs[siteA], via, gnbs[siteB])
	recorded := map[bool][]string{}
	for _, m := range heard() {
		if m.Name != network.UserPacket && pdcp.IsProtected(m.Data) && len(recorded[m.Uplink]) < 4 {
			recorded[m.Uplink] = append(recorded[m.Uplink], hex.EncodeToString(m.Data))
		}
	}
	handOver(t, n, ue, gnbs[siteB], via, gnbs[siteA])
	return keys{"replayToVictim": recorded[true], "replayToUe": recorded[false]}
}

func drawOffAndRecover(t *testing.T, n *network.Network, ue *network.UE, gnbs []*network.GNB, via string, rogue *network.GNB) {
	source, target, address := gnbs[siteA], gnbs[siteB], ue.Address()
	order(n, source, via, target)
	rogue.AwaitLog("caught-handover")
	ue.Ping(100 * time.Millisecond) // traffic for the rogue to miss
	t.Log(ue.AwaitLog("rogue-detected"))
	t.Log(ue.AwaitLog("recovered"))

	n.Await("the prepared target to be released", func() bool {
		return target.Protection().Contexts == 0 && len(source.KeyChecks()) == 1
	})
	servedBy(t, ue, source)
	n.Await("the AMF to learn of the rogue", func() bool { return len(n.AMF().Suspects) == 1 })

	// The transmitter is barred, not the cell that it copies.
	handOver(t, n, ue, source, via, target)
	equal(t, "handovers that the rogue caught", rogue.Events("caught-handover"), 1)
	equal(t, "packets that the rogue caught", rogue.Events("caught-packet"), 0)
	equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 1)
	equal(t, "address", ue.Address(), address)
}

func TestUERANSIMRogueAtInitialAccess(t *testing.T) {
	needs(t)
	// The rogue answers a Service Request with an unprotected "illegal UE".
	ambush := func(n *network.Network) (cell, rogue *network.GNB, ue *network.UE) {
		const illegalUE = 3 // TS 24.501 §9.11.3.2
		cell = n.StartGNBs(build{})[siteA]
		ue = n.StartUE(0, build{})
		rogue = relay(n, ue, cell, keys{"rejectCause": illegalUE})
		release(n, ue, cell)
		ue.Ping(100 * time.Millisecond)
		rogue.AwaitLog("caught-access")
		return cell, rogue, ue
	}
	scenario(t, "reject-is-ignored", options{AnyCore: true}, func(t *testing.T, n *network.Network) {
		cell, _, ue := ambush(n)
		t.Log(ue.AwaitLog("reject-ignored"))
		ue.AwaitService()
		servedBy(t, ue, cell)
		equal(t, "USIM usable", ue.Status().SIMGood, true)
		equal(t, "authentications", ue.Count("Security Mode Command received"), 1)
	})
	scenario(t, "undefended", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
		_, _, ue := ambush(n)
		n.Await("the UE to give up its USIM", func() bool { return !ue.Status().SIMGood })
		equal(t, "ping answered", ue.Ping(time.Second), false)
		t.Logf("one unprotected reject left the UE in %+v", ue.Status())
	})
}
