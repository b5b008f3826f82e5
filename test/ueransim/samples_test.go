package ueransim

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

const sourceVariable = "UERANSIM_SRC"

// This is the recipe of docs/ueransim.md.
func TestUERANSIMSampleFiles(t *testing.T) {
	if os.Getenv(sourceVariable) == "" {
		t.Skipf("%s does not name a checkout of UERANSIM", sourceVariable)
	}
	needs(t)
	scenario(t, "need-only-the-gNB-enrolled", options{SharedKey: true, AnyAddress: true}, func(t *testing.T, n *network.Network) {
		withSection := func(node string) string {
			theirs, errTheirs := os.ReadFile(filepath.Join(os.Getenv(sourceVariable), "config", "free5gc-"+node+".yaml"))
			ours, errOurs := os.ReadFile(filepath.Join(repository, "ueransim-patches/config", node+".yaml"))
			file := filepath.Join(n.Dir, node+".yaml")
			if err := errors.Join(errTheirs, errOurs, os.WriteFile(file, slices.Concat(theirs, ours), 0o600)); err != nil {
				t.Fatal(err)
			}
			return file
		}
		if err := os.Symlink(n.Keys, filepath.Join(n.Dir, "keys")); err != nil {
			t.Fatal(err)
		}
		n.Run(n.Cellproof(), "keys", "enrol", "--dir", n.Keys, "--gnb", "1/32")

		n.LaunchFile("nr-gnb", withSection("gnb"), "UERANSIM-gnb-208-93-1").AwaitEvents("key-installed", 1)
		ue := &network.UE{Node: n.LaunchFile("nr-ue", withSection("ue"), n.Subscribers[0].SUPI, "--no-routing-config")}
		ue.AwaitService()
		equal(t, "protection", ue.Protection().Protection, "on a verified cell")
	})
}
