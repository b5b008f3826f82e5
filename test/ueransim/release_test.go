package ueransim

import (
	"testing"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// The last release's programs and library work with new ones, with every policy at require.
func TestUERANSIMLastRelease(t *testing.T) {
	needs(t, network.ReleasedVariable, network.ReleasedCellproofVariable)
	var (
		oldPatches = build{Released: true}
		oldLibrary = build{ReleasedLibrary: true}
		old        = build{Released: true, ReleasedLibrary: true}
	)
	for name, mix := range map[string]struct {
		gnbs    [3]build
		ue      build
		oldCore bool
	}{
		"old-patches-with-the-new-library": {gnbs: [3]build{oldPatches, oldPatches, {}}, ue: oldPatches},
		"old-UE":                           {ue: old},
		"old-library-in-the-UE":            {ue: oldLibrary},
		"old-gNBs-beside-a-new-one":        {gnbs: [3]build{old, {}, old}},
		"each-half-old-gNB":                {gnbs: [3]build{oldLibrary, {}, oldPatches}},
		"only-the-core-is-new":             {gnbs: [3]build{old, old, old}, ue: old},
		"only-the-core-is-old":             {oldCore: true},
	} {
		scenario(t, name, options{ReleasedCore: mix.oldCore}, func(t *testing.T, n *network.Network) {
			gnbs := n.StartGNBs(mix.gnbs[:]...)
			ue := n.StartUE(0, mix.ue)
			// Each gNB is the source and the target of each kind.
			for _, via := range []string{"n2", "xn"} {
				for site := range gnbs {
					handOver(t, n, ue, gnbs[site], via, gnbs[(site+1)%len(gnbs)])
				}
			}
			undisturbed(t, ue)
			release(n, ue, gnbs[siteA])
			ue.AwaitService()
			servedBy(t, ue, gnbs[siteA])

			relay(n, ue, gnbs[siteB], keys{})
			order(n, gnbs[siteA], "n2", gnbs[siteB])
			ue.AwaitEvents("recovered", 1)
			servedBy(t, ue, gnbs[siteA])
		})
	}
}
