package monitoring

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// dissect returns a field's value in each frame that passes filter. tshark
// loads no Lua as root.
func dissect(t *testing.T, capture, filter, field string) []string {
	t.Helper()
	dir := testtool.OpenDir(t)
	write(t, filepath.Join(dir, "cellproof.lua"), read(t, "../../config/wireshark/cellproof.lua"))
	write(t, filepath.Join(dir, "n2.pcap"), read(t, capture))
	output := testtool.Output(t, testtool.Unprivileged(t, dir, testtool.Need(t, "tshark", "tshark"),
		"-n", "-X", "lua_script:cellproof.lua", "-r", "n2.pcap", "-Y", filter, "-T", "fields", "-e", field))
	return strings.FieldsFunc(output, func(r rune) bool { return r == '\n' })
}

// captureOf wraps each PDU in SCTP.
func captureOf(t *testing.T, pdus ...[]byte) string {
	dir, dump := t.TempDir(), ""
	for _, pdu := range pdus {
		dump += fmt.Sprintf("000000 % x\n", pdu)
	}
	capture := filepath.Join(dir, "n2.pcap")
	testtool.Run(t, testtool.Need(t, "text2pcap", "tshark"), "-S", "38412,38412,60", write(t, filepath.Join(dir, "dump"), dump), capture)
	return capture
}

func TestDissectorReadsALabCapture(t *testing.T) {
	testtool.Need(t, "tshark", "tshark")
	capture := filepath.Join(t.TempDir(), "n2.pcap")
	var result struct {
		Attack struct{ Recovered int }
		Keys   struct{ Issued int }
	}
	check(t, json.Unmarshal([]byte(testtool.Run(t, testtool.Build(t), "lab", "run", "rogue-handover", "--json", "--pcap", capture)), &result))

	if faulty := dissect(t, capture, "_ws.malformed || _ws.lua.error || cellproof.malformed || cellproof.unknown", "frame.number"); len(faulty) > 0 {
		t.Errorf("frames %v were not understood", faulty)
	}
	if grants := dissect(t, capture, "cellproof.grant && cellproof.root.plmn == \"208-93\"", "cellproof.issuer.amf"); len(grants) != result.Keys.Issued || grants[0] != "cafe00" {
		t.Errorf("grants by %v, and the lab counted %d", grants, result.Keys.Issued)
	}
	if suspects := dissect(t, capture, "cellproof.rogue", "cellproof.suspect"); len(suspects) != result.Attack.Recovered || suspects[0] != "208-93/000002000" {
		t.Errorf("suspects %v, and the lab counted %d recoveries", suspects, result.Attack.Recovered)
	}
	if offers := dissect(t, capture, "ngap.NGSetupRequest_element && cellproof.defences.sib1 == 1", "ngap.RANNodeName"); len(offers) != 2 {
		t.Errorf("the gNBs %v offered signed SIB1", offers)
	}
}

// TestDissectorKnowsEveryField fails when package wire gains one.
func TestDissectorKnowsEveryField(t *testing.T) {
	cell := ident.Cell{PLMN: ident.PLMN{0x13, 0x00, 0x14}, NCI: 0x123456789}
	c := wire.Container{
		Cell: cell, Suspect: cell, ForUE: (&wire.Container{Sequence: 77}).Marshal(), KeyRequests: wire.KeyRequest{Cell: cell}.Append(nil),
		Issuer: make([]byte, hibs.IssuerSize), KeyGrants: make([]byte, 2*hibs.GrantSize), Endorsements: make([]byte, hibs.EndorsementSize),
	}
	for _, field := range reflect.ValueOf(&c).Elem().Fields() {
		switch {
		case !field.IsZero():
		case field.CanUint():
			field.SetUint(1)
		case field.Kind() == reflect.Array:
			field.Index(0).SetUint(1)
		default:
			field.SetBytes([]byte{1})
		}
	}
	capture := captureOf(t, ngapie.Private(c.Marshal()))
	filter := `!(_ws.lua.error || cellproof.malformed || cellproof.unknown) && cellproof.mac && cellproof.cell == "310-410/123456789"`
	if got := dissect(t, capture, filter, "cellproof.sequence"); !reflect.DeepEqual(got, []string{"1,77"}) {
		t.Errorf("the sequence numbers of the container and of the one inside it: %v", got)
	}
}

func TestDissectorRefusesWhatTheParserRefuses(t *testing.T) {
	whole := (&wire.Container{Sequence: 1, XnPayload: bytes.Repeat([]byte{1}, 3)}).Marshal()
	containers := [][]byte{{2, 0}, {1, 3, 1, 0}, {1, 0x0c, 1, 1, 0x0c, 1, 1}, {1, 0x7e, 1, 0}}
	for size := 2; size <= len(whole); size++ {
		containers = append(containers, whole[:size])
	}
	var pdus [][]byte
	var want []string
	for i, container := range containers {
		pdus = append(pdus, ngapie.Private(container))
		if _, err := wire.Parse(container); err != nil {
			want = append(want, fmt.Sprint(i+1))
		}
	}
	if got := dissect(t, captureOf(t, pdus...), "cellproof.malformed && !_ws.lua.error", "frame.number"); !reflect.DeepEqual(got, want) {
		t.Errorf("malformed frames: got %v, want %v", got, want)
	}
}
