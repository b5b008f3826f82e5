// Command throughput measures TCP through stock and patched UERANSIM in turns, on
// one core, and writes the rates as JSON for `make bench`. Run it from the
// repository's root, after `make build`.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

func main() {
	log.SetFlags(0)
	rounds := flag.Int("rounds", 5, "how often each takes its turn in each direction")
	turn := flag.Duration("turn", 2*time.Second, "how long a transfer lasts")
	flag.Parse()
	network.Main(func(stopped context.Context, t network.T) {
		names, ues := []string{"stock", "patched"}, start(t)
		// In bits per second, by direction, build and round.
		rates := map[network.Direction]map[string][]float64{network.Uplink: {}, network.Downlink: {}}
		for round := 0; round < *rounds && stopped.Err() == nil; round++ {
			for _, way := range network.Directions {
				for i := range ues {
					side := (round + i) % len(ues)
					transfer := ues[side].StartTransfer(way)
					time.Sleep(*turn)
					rates[way][names[side]] = append(rates[way][names[side]], transfer.Finish().BitsPerSecond)
				}
			}
		}
		if err := json.NewEncoder(os.Stdout).Encode(rates); err != nil {
			t.Errorf("%v", err)
		}
	}, network.PatchedVariable, network.StockVariable)
}

// start returns a stock and a patched UE, each on a gNB of its own kind.
func start(t network.T) []*network.UE {
	n := network.Start(t, ".", network.Options{Policy: "prefer", UEs: 2, Routed: true})
	n.LaunchGNB(0, network.Build{Stock: true}).AwaitLog("NG Setup procedure is successful")
	gnb := n.LaunchGNB(1, network.Build{Section: network.Map{"neighbours": []network.Map{}}})
	gnb.AwaitEvents("key-installed", 1)

	only := func(site int) network.Map { return network.Map{"gnbSearchList": []string{network.Sites[site].Address}} }
	ues := []*network.UE{n.StartUE(0, network.Build{Stock: true, Config: only(0)}), n.StartUE(1, network.Build{Config: only(1)})}
	if ues[1].Protection().KeyCheck == "" {
		t.Fatalf("the patched UE has no ciphering and integrity")
	}
	return ues
}
