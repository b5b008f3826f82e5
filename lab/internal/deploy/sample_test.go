package deploy

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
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

func TestTheLabPlaysOnlyTheGNBsThatItMay(t *testing.T) {
	dir := t.TempDir()
	keys := keyfile.Plan{PLMN: PLMN, GNBs: []ident.GNB{
		{PLMN: PLMN, ID: 1, Bits: 32}, {PLMN: PLMN, ID: 2, Bits: 32},
		{PLMN: PLMN, ID: 1, Bits: 24}, {PLMN: PLMN, ID: 2, Bits: 24}, {PLMN: PLMN, ID: 900, Bits: 24},
	}}
	if _, err := keyfile.Provision(dir, keys); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		line   string
		needed int
		want   string
	}{
		{"", 2, "played 1/24 2/24."},
		{"", 3, "has 2 of the lab's own"},
		{"gnbs: [900/24, 1-2/24]", 2, "played 900/24 1/24."},
		{"gnbs: 1-2", 2, "played 1/32 2/32."},
		{"gnbs: []", 1, "needs 1 gNBs, and the file names 0"},
		{"gnbs: [1/24, 1/32]", 2, "1/24 and 1/32 differ in length"},
		{"gnbs: [1/24, 1/24]", 2, "1/24 is named twice"},
		{"gnbs: [3/24]", 1, "gnbs: 3/24: not enrolled"},
	} {
		path := filepath.Join(dir, "core.yaml")
		if err := os.WriteFile(path, []byte("keys: .\namfs: {id: cafe00, socket: n2}\n"+c.line), 0o600); err != nil {
			t.Fatal(err)
		}
		d, err := Attach(path, Plan{GNBs: c.needed})
		got := fmt.Sprint(err)
		if err == nil {
			got = "played"
			for _, g := range d.Keys.GNBs {
				got += " " + spell(g.ID)
			}
		}
		if !strings.Contains(got+".", c.want) {
			t.Errorf("%q for %d: %s", c.line, c.needed, got)
		}
	}
}
