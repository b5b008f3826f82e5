package deploy

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func TestTheSampleCoreFileAttaches(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "config"), os.DirFS("../../../config")); err != nil {
		t.Fatal(err)
	}
	keys := keyfile.Plan{PLMN: PLMN, AMFs: []ident.AMF{{0xca, 0xfe, 0x00}}, GNBs: []ident.GNB{{PLMN: PLMN, ID: 1, Bits: GNBBits}}}
	if _, err := keyfile.Provision(filepath.Join(dir, "keys"), keys); err != nil {
		t.Fatal(err)
	}
	d, err := Attach(filepath.Join(dir, "config/core.yaml"), Plan{UEs: 3, GNBs: 1})
	if err != nil {
		t.Fatal(err)
	}
	if amf := d.AMFs[0]; amf.SCTP.String() != "127.0.0.18:38412" || amf.ID != keys.AMFs[0] || !d.Subscribers[0].BoundAKA {
		t.Errorf("the sample gives the AMF %+v and the first subscriber bound: %t", amf, d.Subscribers[0].BoundAKA)
	}
}
