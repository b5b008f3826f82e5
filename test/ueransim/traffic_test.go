package ueransim

import (
	"bytes"
	"crypto/rand"
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// alone runs a scenario that measures time or fills the machine, with no other beside it.
func alone(t *testing.T, name string, o options, body func(*testing.T, *network.Network)) {
	t.Run(name, func(t *testing.T) { isolate(t, o, body) })
}

// shuttle hands a gNB's UEs to another and back, once for each of the ways, and
// returns the gNB that has them then. It sends no packet of its own.
func shuttle(n *network.Network, from, to *network.GNB, ues int, ways []string) *network.GNB {
	for _, via := range ways {
		before := to.Events("handover-" + via)
		n.Await("the gNB to take the order", func() bool {
			_, err := from.Send(handoverCommand(via, to))
			return err == nil
		})
		to.AwaitEvents("handover-"+via, before+ues)
		n.Await("the source to be released", func() bool { return from.Protection().Contexts == 0 })
		from, to = to, from
	}
	return from
}

// eachAfterEach has so many handovers, half of each kind, in which each kind follows each.
func eachAfterEach(count int) []string {
	return slices.Repeat([]string{"n2", "n2", "xn", "xn"}, count/4)
}

// undisturbed checks that the UE raised no alarm and kept its connection.
func undisturbed(t *testing.T, ue *network.UE) {
	t.Helper()
	equal(t, "cells taken for rogues", ue.Count("rogue-detected"), 0)
	equal(t, "cells barred", ue.Count("cell-unproved"), 0)
	equal(t, "SIB1s rejected", ue.Count("sib1-rejected"), 0)
	equal(t, "connections lost", ue.Count("[RRC-IDLE]"), 0)
}

func flawless(t *testing.T, tally network.Tally) {
	t.Helper()
	t.Logf("%+v", tally)
	equal(t, "packets lost", tally.Lost, 0)
	equal(t, "packets doubled", tally.Doubled, 0)
	equal(t, "packets reordered", tally.Reordered, 0)
}

func TestUERANSIMHeavyTraffic(t *testing.T) {
	needsBinaries(t)
	for _, way := range network.Directions {
		alone(t, "iperf3-"+string(way)+"-across-20-handovers", options{Routed: true}, func(t *testing.T, n *network.Network) {
			gnbs, ue := connected(n)
			transfer := ue.StartTransfer(way)
			shuttle(n, gnbs[siteA], gnbs[siteB], 1, eachAfterEach(20))
			time.Sleep(300 * time.Millisecond) // for a stall that the last one caused
			progress := transfer.Finish()
			t.Logf("%.0f Mbit/s across %d N2 and %d Xn handovers; the longest stall was %v", progress.BitsPerSecond/1e6,
				total(gnbs, "handover-n2"), total(gnbs, "handover-xn"), progress.LongestStall.Round(time.Millisecond))
			equal(t, "a stall over 100 ms", progress.LongestStall > 100*time.Millisecond, false)
			undisturbed(t, ue)
		})
	}

	unpaced := func(way network.Direction) func(*network.UE) func() {
		return func(ue *network.UE) func() {
			transfer := ue.StartTransfer(way, "--udp", "--bitrate", "0", "--length", "1300")
			return func() { transfer.Finish() }
		}
	}
	for name, flood := range map[string]func(*network.UE) (stop func()){
		"unpaced-UDP-uplink":   unpaced(network.Uplink),
		"unpaced-UDP-downlink": unpaced(network.Downlink),
		"flood-ping":           func(ue *network.UE) func() { return ue.StartPing("-q", "-f", "-l", "200", "-s", "1300").Kill },
	} {
		alone(t, name+"-starves-no-signalling", options{Routed: true}, func(t *testing.T, n *network.Network) {
			gnbs, ue := connected(n)
			stop := flood(ue)
			time.Sleep(time.Second)
			at := shuttle(n, gnbs[siteA], gnbs[siteB], 1, eachAfterEach(4))
			stop()
			ue.AwaitService()
			servedBy(t, ue, at)
			undisturbed(t, ue)

			const limitMB = 150
			for _, node := range []*network.Node{ue.Node, gnbs[siteA].Node, gnbs[siteB].Node} {
				if peak := node.PeakMemory() >> 20; peak > limitMB {
					t.Errorf("%s grew to %d MB", node.Name, peak)
				}
			}
			t.Logf("4 handovers, with at most %d MB in nr-ue", ue.PeakMemory()>>20)
		})
	}
}

func TestUERANSIMNoLoss(t *testing.T) {
	needs(t)
	const interval = 5 * time.Millisecond
	scenario(t, "100-handovers-and-a-rogue", options{AnyCore: true}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		a, b := gnbs[siteA], gnbs[siteB]
		stream := ue.StartStream(interval)
		shuttle(n, a, b, 1, eachAfterEach(100))

		for i, via := range []string{"n2", "xn"} {
			// Each time it is a new transmitter, which the UE has yet to bar.
			rogue := relay(n, ue, b, keys{})
			order(n, a, via, b)
			ue.AwaitEvents("recovered", i+1)
			equal(t, "handovers that the rogue caught", rogue.Events("caught-handover"), 1)
			equal(t, "packets that the rogue caught", rogue.Events("caught-packet"), 0)
			rogue.Stop()
			n.Await("the rogue and the prepared target to be forgotten", func() bool {
				return len(ue.Protection().Transmitters) == len(gnbs) && b.Protection().Contexts == 0
			})
		}
		flawless(t, stream.Finish())
		equal(t, "handovers", ue.Events("handover-done"), 100)
		equal(t, "fell back on the source at each rogue", ue.Events("fallback") >= 2, true)
		equal(t, "RRC connections", ue.Count("[RRC-CONNECTED]"), 1)
	})

	scenario(t, "a-slow-target", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		n.Tap.Tamper(func(m message, deliver func([]byte)) {
			if m.Name == "RRCReconfigurationComplete" {
				time.AfterFunc(400*time.Millisecond, func() { deliver(m.Data) })
			} else {
				deliver(m.Data)
			}
		})
		stream := ue.StartStream(interval)
		shuttle(n, gnbs[siteA], gnbs[siteB], 1, eachAfterEach(4))
		flawless(t, stream.Finish())
		equal(t, "fell back on the source", ue.Events("fallback") > 0, true)
		undisturbed(t, ue)
	})

	scenario(t, "defences-off", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		stream := ue.StartStream(interval)
		shuttle(n, gnbs[siteA], gnbs[siteB], 1, eachAfterEach(20))
		flawless(t, stream.Finish())
	})

	// The source's COUNTs must reach the target too (TS 23.502 §4.9.1.3.3).
	for name, site := range map[string]int{"status-transfer": siteB, "status-transfer-between-AMFs": siteC} {
		scenario(t, name, options{AMFs: 2, Tapped: true}, func(t *testing.T, n *network.Network) {
			gnbs, ue := connected(n)
			statuses := n.Tap.Record(func(m message) bool { return m.Name == "DownlinkRANStatusTransfer" })
			stream := ue.StartStream(interval)
			for _, hop := range [][2]int{{siteA, site}, {site, siteA}} {
				before := ue.Count("Mobility Registration is successful")
				shuttle(n, gnbs[hop[0]], gnbs[hop[1]], 1, []string{"n2"})
				n.Await("the registration with a new AMF", func() bool {
					return site != siteC || ue.Count("Mobility Registration is successful") > before
				})
			}
			flawless(t, stream.Finish())
			equal(t, "status transfers that reached a target", len(statuses()), 2)
		})
	}

	scenario(t, "TCP-byte-for-byte-and-fragments", options{Routed: true}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		ue.Route()
		listener := n.Server.Listen()
		go func() {
			if conn, err := listener.Accept(); err == nil {
				_, _ = io.Copy(conn, conn) // the other end judges
				_ = conn.Close()
			}
		}()
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close() //nolint:errcheck // all has been read by then
		_ = conn.SetDeadline(time.Now().Add(time.Minute))

		at, other := gnbs[siteA], gnbs[siteB]
		for _, via := range eachAfterEach(4) {
			sent, echoed, done := make([]byte, 1<<20), make([]byte, 1<<20), make(chan error)
			_, _ = rand.Read(sent) // it never fails
			go func() { _, _ = conn.Write(sent) }()
			go func() {
				_, err := io.ReadFull(conn, echoed)
				done <- err
			}()
			at, other = shuttle(n, at, other, 1, []string{via}), at
			if err := <-done; err != nil || !bytes.Equal(echoed, sent) {
				t.Fatalf("the echo differs: %v", err)
			}
		}
		n.Run("ping", "-c", "1", "-W", "5", "-s", "3000", network.ServerAddress)
	})
}
