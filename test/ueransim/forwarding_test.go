package ueransim

import (
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// The twin of TestUERANSIMNoLoss: if either gNB stands aside, the UE still moves.
func TestUERANSIMWithoutForwarding(t *testing.T) {
	needs(t)
	scenario(t, "packets-are-lost", options{Routed: true}, func(t *testing.T, n *network.Network) {
		gnbs := n.StartGNBs(build{}, build{Section: keys{"handover": keys{"forwarding": "none"}}})
		ue := n.StartUE(0, build{})
		ue.Route()
		stream := ue.StartStream(2 * time.Millisecond)
		shuttle(n, gnbs[siteA], gnbs[siteB], 1, eachAfterEach(12))
		tally := stream.Finish()
		t.Logf("%+v", tally)
		equal(t, "packets were lost", tally.Lost > 0, true)
		undisturbed(t, ue)
	})
}
