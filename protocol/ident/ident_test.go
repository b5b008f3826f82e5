package ident

import (
	"strings"
	"testing"
)

func TestPLMNKeepsTheLengthOfItsMNC(t *testing.T) {
	for text, want := range map[string]struct {
		octets PLMN
		name   string
	}{
		"208-93":  {PLMN{0x02, 0xf8, 0x39}, "5G:mnc093.mcc208.3gppnetwork.org"},
		"001-01":  {PLMN{0x00, 0xf1, 0x10}, "5G:mnc001.mcc001.3gppnetwork.org"},
		"001-001": {PLMN{0x00, 0x11, 0x00}, "5G:mnc001.mcc001.3gppnetwork.org"},
		"310-410": {PLMN{0x13, 0x00, 0x14}, "5G:mnc410.mcc310.3gppnetwork.org"},
	} {
		var p PLMN
		if err := p.UnmarshalText([]byte(text)); err != nil || p != want.octets || p.String() != text || p.ServingNetworkName() != want.name {
			t.Errorf("%s: got %x, %s, %s, %v", text, p[:], p, p.ServingNetworkName(), err)
		}
	}
}

func TestPLMNIsReadHoweverItIsJoined(t *testing.T) {
	for text, want := range map[string]string{
		"20893": "208-93", "00101": "001-01", "001001": "001-001", "208/93": "208-93", "310 410": "310-410",
		"2089": "", "2089300": "", "20-893": "", "2089-3": "", "208--93": "",
	} {
		var p PLMN
		if err := p.UnmarshalText([]byte(text)); (err != nil) != (want == "") || err == nil && p.String() != want {
			t.Errorf("%s: got %v, %v", text, p, err)
		}
	}
}

var separators = strings.NewReplacer("-", "", "/", "", " ", "")

func FuzzPLMNText(f *testing.F) {
	for _, text := range []string{"208-93", "001-001", "", "20893", "20-893", "208-9", "208-9300", "2a8-93", "208-9 3", "208-+9", "208-93-"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		before := PLMN{1, 2, 3}
		p := before
		if err := p.UnmarshalText([]byte(text)); err == nil && p.MCC()+p.MNC() != separators.Replace(text) || err != nil && p != before {
			t.Errorf("%q became %s, with error %v", text, p, err)
		}
	})
}

func TestCellOnTheWire(t *testing.T) {
	c, want := Cell{PLMN{0x02, 0xf8, 0x39}, 0xf12345678}, [CellSize]byte{0x02, 0xf8, 0x39, 0x0f, 0x12, 0x34, 0x56, 0x78}
	if c.Bytes() != want || CellFromBytes(want) != c || c.String() != "208-93/f12345678" {
		t.Errorf("%v is %x", c, c.Bytes())
	}
}

func TestGNBOwnsExactlyItsCells(t *testing.T) {
	home := PLMN{0x02, 0xf8, 0x39}
	g := GNB{home, 0x123456, 24}
	for c, want := range map[Cell]bool{
		{home, 0x123456000}: true, {home, 0x123456fff}: true, g.Cell(7): true,
		{home, 0x123455fff}: false, {home, 0x123457000}: false, {home, 0x1123456000}: false, {PLMN{}, 0x123456000}: false,
	} {
		if g.Owns(c) != want {
			t.Errorf("owning %v is %v", c, !want)
		}
	}
}

func TestImpossibleGNBOwnsNothing(t *testing.T) {
	for g, valid := range map[GNB]bool{
		{ID: 1<<22 - 1, Bits: 22}: true, {ID: 1<<32 - 1, Bits: 32}: true,
		{}: false, {Bits: 21}: false, {Bits: 33}: false, {ID: 1 << 22, Bits: 22}: false,
	} {
		if (g.Validate() == nil) != valid || g.Owns(g.Cell(0)) != valid {
			t.Errorf("%v: %v", g, g.Validate())
		}
	}
}
