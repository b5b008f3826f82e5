// Command up starts the network of the UERANSIM tests, with one UE, and keeps it
// up for nr-cli. Run it from the repository's root, after `make build`.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"slices"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

func main() {
	log.SetFlags(0)
	policy := flag.String("policy", "require", "each party's stance on each defence: off, prefer or require")
	rogue := flag.Bool("rogue", false, "add a fake base station that copies the second cell, at 0 -70 0")
	flag.Parse()
	if !slices.Contains([]string{"off", "prefer", "require"}, *policy) {
		log.Fatalf("-policy is %q, not off, prefer or require", *policy)
	}
	network.Main(func(stopped context.Context, t network.T) {
		start(network.Start(t, ".", network.Options{Policy: *policy}), *rogue)
		<-stopped.Done()
	}, network.PatchedVariable)
}

func start(n *network.Network, rogue bool) {
	gnbs := n.StartGNBs(network.Build{}, network.Build{}, network.Build{})
	ue := n.StartUE(0, network.Build{})
	if rogue {
		victim := gnbs[1]
		gnbs = append(gnbs, n.StartRogue(victim.NCI, network.Position{0, -70, 0}, network.Map{"beacon": "relay", "victim": victim.Address}))
	}

	fmt.Printf("The network is up. Its configuration and logs are in %s.\n\n", n.Dir)
	for _, gnb := range gnbs {
		fmt.Printf("  %-28s cell %s at %v\n", gnb.Name, network.Hex(gnb.NCI), gnb.Position)
	}
	fmt.Printf("  %-28s %s on %s at %v\n", ue.Name, ue.Address(), ue.Device(), network.Middle)
	fmt.Printf("\nEnter its namespaces from another terminal with\n\n  %s\n\nCtrl-C stops it.\n", network.EnterCommand())
}
