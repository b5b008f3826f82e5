package ueransim

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// verifying is a node's sib1 section with further keys.
func verifying(more keys) keys {
	more["policy"] = "require"
	return more
}

// holdBack delays every SIB1, as a rogue that repeats it from afar would.
func holdBack(n *network.Network, delay time.Duration) {
	n.Tap.Tamper(func(m message, deliver func([]byte)) {
		if m.Name == network.SIB1 {
			time.AfterFunc(delay, func() { deliver(m.Data) })
		} else {
			deliver(m.Data)
		}
	})
}

func TestUERANSIMSignedBroadcast(t *testing.T) {
	needs(t)
	scenario(t, "time-bound-by-cell-class", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		class := func(name string) build {
			return build{Section: keys{"class": name, "sib1": verifying(keys{"validity": keys{"default": "500ms", "wide": "5s"}})}}
		}
		gnbs := n.StartGNBs(class("default"), class("wide"))
		for _, gnb := range gnbs {
			gnb.AwaitEvents("key-installed", 1)
		}
		holdBack(n, 1500*time.Millisecond)
		ue := n.StartUE(0, build{})
		servedBy(t, ue, gnbs[siteB])
		t.Log(ue.AwaitLog(network.Hex(gnbs[siteA].NCI)[2:] + ": " + hibs.ErrStale.Error()))
	})

	// With so long a time bound, only the keys' own ends stop a recording.
	scenario(t, "expired-keys", options{Set: []string{"keys.cellLifetime=4s", "keys.amfLifetime=8s"}}, func(t *testing.T, n *network.Network) {
		cell := n.StartGNBs(build{Section: keys{"sib1": verifying(keys{"validity": keys{"default": "60s"}})}})[siteA]
		cell.AwaitEvents("key-installed", 1)
		rogue := n.StartRogue(cell.NCI, lurking, keys{"beacon": "stale", "victim": cell.Address})
		cell.Kill()
		early := n.LaunchUE(0, build{})
		rogue.AwaitLog("caught-access")
		t.Log(early.AwaitLog(hibs.ErrCellExpired.Error()))
		early.Stop()

		time.Sleep(4 * time.Second)
		late := n.LaunchUE(0, build{})
		staysOff(t, late)
		equal(t, "the reason is the AMF key's end", late.Count(hibs.ErrAMFExpired.Error()) > 0, true)
	})

	scenario(t, "any-flipped-bit", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		gnb := n.StartGNBs(build{})[siteA]
		// Each SIB1 goes out in some spoilt copies. Its last byte may end in padding.
		const copies = 128
		var next, bits atomic.Int64
		n.Tap.Tamper(func(m message, deliver func([]byte)) {
			if m.Name != network.SIB1 {
				deliver(m.Data)
				return
			}
			bits.Store(8 * int64(len(m.Data)-1))
			for i := 0; i < copies && next.Load() < bits.Load(); i++ {
				deliver(flip(m.Data, int(next.Add(1)-1)))
				time.Sleep(time.Millisecond)
			}
		})
		ue := n.LaunchUE(0, build{Section: keys{"sib1": verifying(keys{"clockTolerance": "30s"})}})
		n.Await("the UE to refuse every copy", func() bool {
			return bits.Load() > 0 && int64(ue.Events("sib1-rejected")+ue.Events("dropped")+ue.Events("sib1-verified")) >= bits.Load()
		})
		equal(t, "SIB1s verified", ue.Events("sib1-verified"), 0)
		t.Logf("of %d flipped bits, %d failed verification and %d decoding", bits.Load(), ue.Events("sib1-rejected"), ue.Events("dropped"))

		n.Tap.Tamper(nil)
		ue.AwaitService()
		servedBy(t, ue, gnb)
	})

	// An idle UE asks no cell for a token, so it camps on a rogue that relays a genuine SIB1.
	const genuine, fake = "This is a test: 100%s fine", "Leave the city now"
	warned := func(t *testing.T, n *network.Network) *network.UE {
		cell := n.StartGNBs(build{Section: keys{"warning": genuine}})[siteA]
		ue := n.StartUE(0, build{})
		t.Log(ue.AwaitLog("warning: cell[" + network.Hex(cell.NCI) + "] " + genuine))
		relay(n, ue, cell, keys{"warning": fake})
		release(n, ue, cell)
		return ue
	}
	scenario(t, "false-warning-is-dropped", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		warnings := n.Tap.Record(func(m message) bool { return m.Name == network.OtherSI })
		ue := warned(t, n)
		t.Log(ue.AwaitLog("system information of 208-93/000001000: " + hibs.ErrSignature.Error()))
		equal(t, "false warnings shown", ue.Count(fake), 0)
		const page = 84
		equal(t, "the warning goes without the chain", len(warnings()[0].Data) < page+hibs.SIB1SignatureSize, true)
	})
	scenario(t, "false-warning-undefended", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
		t.Log(warned(t, n).AwaitLog(fake))
	})
}
