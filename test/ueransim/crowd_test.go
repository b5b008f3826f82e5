package ueransim

import (
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// served counts the devices through which a ping is answered.
func served(devices []string) int {
	var count atomic.Int64
	var all sync.WaitGroup
	lanes := make(chan struct{}, 8)
	for _, device := range devices {
		lanes <- struct{}{}
		all.Go(func() {
			if network.Ping(device, pingWait) {
				count.Add(1)
			}
			<-lanes
		})
	}
	all.Wait()
	return int(count.Load())
}

func TestUERANSIMCrowd(t *testing.T) {
	needsBinaries(t)
	const crowd, atRest = 200, 3 * time.Second
	alone(t, "200-UEs-in-one-process", options{UEs: crowd, SharedKey: true}, func(t *testing.T, n *network.Network) {
		gnbs := n.StartGNBs(build{}, build{})
		ues := n.LaunchUE(0, build{Count: crowd})
		n.Await("every session", func() bool { return len(ues.Devices()) >= crowd })
		equal(t, "UEs served", served(ues.Devices()), crowd)
		t.Logf("at rest, nr-ue takes %.2f of a core", ues.Load(atRest))

		for i, via := range []string{"n2", "xn"} {
			shuttle(n, gnbs[i], gnbs[1-i], crowd, []string{via})
			equal(t, "UEs served after "+via, served(ues.Devices()), crowd)
		}
		undisturbed(t, ues)
		equal(t, "suspects at the AMF", len(n.AMF().Suspects), 0)
	})

	// The two are compared in one run. Stock UEs need a network that lets them in.
	alone(t, "twice-the-CPU-of-stock-at-most", options{Policy: "prefer", UEs: crowd, SharedKey: true}, func(t *testing.T, n *network.Network) {
		if os.Getenv(network.StockVariable) == "" {
			t.Skipf("%s does not name stock UERANSIM's directory", network.StockVariable)
		}
		load := func(kind build) float64 {
			gnbs := n.StartGNBs(kind, kind)
			kind.Count = crowd
			ues := n.LaunchUE(0, kind)
			// A few stock UEs may miss SIB1, which only makes stock's figure lower.
			n.Await("the sessions", func() bool { return len(ues.Devices()) >= crowd*9/10 })
			time.Sleep(atRest)
			defer gnbs[siteA].Kill()
			defer gnbs[siteB].Kill()
			defer ues.Kill()
			return ues.Load(atRest)
		}
		stock, patched := load(build{Stock: true}), load(build{})
		t.Logf("at rest, nr-ue takes %.2f of a core, and stock's %.2f: %.2f times as much", patched, stock, patched/stock)
		equal(t, "over twice stock's CPU", patched > 2*stock, false)
	})
}

// The UE's process stands still for longer than its timer, while the network does nothing wrong.
func TestUERANSIMOverload(t *testing.T) {
	needs(t)
	const timer, standstill = 500 * time.Millisecond, 1200 * time.Millisecond
	for name, lateBy := range map[string]time.Duration{
		"the-token-waits-unread":      0,
		"its-own-message-leaves-late": standstill,
	} {
		scenario(t, name, options{Tapped: true}, func(t *testing.T, n *network.Network) {
			gnbs := n.StartGNBs(build{}, build{})
			ue := n.StartUE(0, build{Section: keys{"baron": keys{"policy": "require", "timeout": timer.String()}}})
			var standstills atomic.Int64
			n.Tap.Tamper(func(m message, deliver func([]byte)) {
				if m.Name != "RRCReconfigurationComplete" {
					deliver(m.Data)
					return
				}
				standstills.Add(1)
				time.AfterFunc(standstill, ue.Freeze())
				time.AfterFunc(lateBy+timer/5, func() { deliver(m.Data) })
			})
			servedBy(t, ue, shuttle(n, gnbs[siteA], gnbs[siteB], 1, []string{"n2", "xn"}))
			equal(t, "standstills", standstills.Load(), 2)
			undisturbed(t, ue)
		})
	}
}
