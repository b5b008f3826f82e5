package yamlfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

type common struct {
	Policy policy.Level `yaml:"policy"`
}

type cell struct {
	Line  Line    `yaml:"-"`
	ID    uint8   `yaml:"id"`
	Power float64 `yaml:"power"`
}

func (c *cell) SetDefaults() { c.Power = 23 }

type sample struct {
	common `yaml:",inline"`
	PLMN   ident.PLMN               `yaml:"plmn"`
	MNC    string                   `yaml:"mnc"`
	Key    Hex                      `yaml:"key"`
	AMF    ident.AMF                `yaml:"amf"`
	Count  int                      `yaml:"count"`
	On     *bool                    `yaml:"on"`
	At     time.Time                `yaml:"at"`
	Times  map[string]time.Duration `yaml:"times"`
	Cells  []cell                   `yaml:"cells"`
	Spot   [2]int                   `yaml:"spot"`
}

const sampleText = `policy: require
plmn: 001-01
mnc: 01
key: 0a1b
amf: 000102
on: true
at: 2030-01-01T00:00:00Z
times: {root: 1y}
spot: [-1, 2]
cells:
  - id: 16
  - {id: 2, power: 1.5}
`

func preset() sample {
	return sample{Count: 7, Times: map[string]time.Duration{"cell": time.Minute}}
}

func TestEveryWayOfSavingGivesTheSameValue(t *testing.T) {
	on := true
	want := sample{
		common{policy.Require}, ident.PLMN{0x00, 0xf1, 0x10}, "01", Hex{0x0a, 0x1b}, ident.AMF{0, 1, 2}, 7, &on,
		time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), map[string]time.Duration{"cell": time.Minute, "root": 365 * day},
		[]cell{{11, 16, 23}, {12, 2, 1.5}}, [2]int{-1, 2},
	}
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, bom).NewEncoder().String(sampleText)
		return text
	}
	for name, text := range map[string]string{
		"plain":          sampleText,
		"BOM":            "\ufeff" + sampleText,
		"CRLF":           strings.ReplaceAll(sampleText, "\n", "\r\n"),
		"UTF-16LE":       utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":       utf16(unicode.BigEndian, unicode.UseBOM),
		"bare UTF-16LE":  utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"bare UTF-16BE":  utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"hex":            strings.NewReplacer("0a1b", "0X0A1B", "000102", "0x000102", "16", "0x10").Replace(sampleText),
		"quoted":         strings.NewReplacer(": 01", `: "01"`, "16", "'16'", "true", `"Yes"`).Replace(sampleText),
		"other zone":     strings.Replace(sampleText, "T00:00:00Z", " 01:00:00+0100", 1),
		"closing marker": sampleText + "---\n",
		"alias":          strings.NewReplacer("-1, 2", "-1, &two 2", "id: 2", "id: *two ").Replace(sampleText),
	} {
		got := preset()
		if err := Decode("f.yaml", []byte(text), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestFaultsNameFileLineAndCause(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 8))
	}
	for text, want := range map[string]string{
		"\ncuont: 1":                 `f.yaml:2: unknown key "cuont"; the keys here are policy, plmn, mnc,`,
		"count: 1\n\ncount: 2":       `f.yaml:3: duplicate key "count", first given on line 1`,
		"times:\n  a: 1s\n  a: 2s":   `f.yaml:3: times: duplicate key "a"`,
		"count: 010":                 `f.yaml:1: count: "010" is ambiguous`,
		"count: 1.0":                 `f.yaml:1: count: "1.0" is not a whole number`,
		"count:":                     `f.yaml:1: count: has no value`,
		"count: [1]":                 `f.yaml:1: count: takes a single value`,
		"count: 1\n---\ncount: 2":    `f.yaml:2: a second YAML document`,
		"cells:\n- id: 1\n- id: 256": `f.yaml:3: cells.1.id: "256" is not between 0 and 255`,
		"cells:\n- power: 1,5":       `f.yaml:2: cells.0.power: "1,5" is not a number`,
		"cells:\n-\n":                `f.yaml:2: cells.0: the list entry is empty`,
		"cells: 1":                   `f.yaml:1: cells: takes a list`,
		"spot: [1]":                  `f.yaml:1: spot: takes 2 values, not 1`,
		"\n\nplmn: 2089":             `f.yaml:3: plmn: PLMN "2089" is not MCC-MNC`,
		"policy: maybe":              `f.yaml:1: policy: policy "maybe" is not off`,
		"on: 1":                      `f.yaml:1: on: "1" is not true or false`,
		"amf: cafe":                  `f.yaml:1: amf: has 4 hex digits, not 6`,
		"key: abc":                   `f.yaml:1: key: has an odd number of hex digits`,
		"at: 2030-01-01 00:00:00":    `f.yaml:1: at: "2030-01-01 00:00:00" is not a time with its zone`,
		`times: {"a\nb": 10}`:        `f.yaml:1: times."a\nb": "10" is not a duration with its unit`,
		"times:\n\ta: 1s":            `f.yaml:2: not valid YAML: found character that cannot start any token (line 2 has a tab`,
		"a:\u00a01\nb: 2":            `f.yaml:2: not valid YAML: mapping values are not allowed in this context (line 1 has a no-break`,
		"count: 1\nmnc: caf\xe9":     `f.yaml:2: this is not UTF-8`,
		"\xff\xfea\x00b":             `f.yaml: the file starts as UTF-16`,
		"just words":                 `f.yaml:1: takes "key: value" lines`,
		"cells: &loop [*loop]":       `f.yaml: aliases expand to more than`,
		bomb:                         `f.yaml: aliases expand to more than`,
	} {
		if err := Decode("f.yaml", []byte(text), new(sample)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %s", text, err, want)
		}
	}
}

func TestErrorsDoNotQuoteAKey(t *testing.T) {
	for _, text := range []string{"key: 5ec2e7x0", "key: 5ec2e70", "amf: 5ec2e700", "5ec2e7"} {
		if err := Decode("f.yaml", []byte(text), new(sample)); err == nil || strings.Contains(err.Error(), "5ec2e7") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestLoadStopsAtTheSizeLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f.yaml")
	for size, want := range map[int]error{MaxSize: nil, MaxSize + 1: errTooLarge} {
		if err := os.WriteFile(path, []byte(strings.Repeat(" ", size)), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := Load(path, new(sample)); !errors.Is(err, want) {
			t.Errorf("%d bytes: got %v, want %v", size, err, want)
		}
	}
}

func TestSetChangesOneValue(t *testing.T) {
	got, want := preset(), preset()
	want.Policy, want.MNC, want.Times["amf"], want.Cells = policy.Prefer, "001", day, []cell{{1, 5, 23}}
	for _, pair := range [][2]string{{"policy", "prefer"}, {"mnc", "001"}, {"times.amf", "1d"}, {"cells", "[{id: 4}]"}, {"cells.0.id", "5"}} {
		if err := Set(&got, pair[0], pair[1]); err != nil {
			t.Fatal(err)
		}
	}
	for key, cause := range map[string]string{
		"cells.0.pwr": `cells.0: unknown key "pwr"; the keys here are id, power`,
		"cells.1.id":  "cells: has 1 entries",
		"count.x":     `count: has no key "x"`,
		"count":       `count: "010" is ambiguous`,
		"times.new":   `times.new: "010" is not a duration`,
	} {
		if err := Set(&got, key, "010"); err == nil || !strings.HasPrefix(err.Error(), cause) {
			t.Errorf("%s: got %v, want %s", key, err, cause)
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestDurationsTakeDaysAndYears(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "-1s": -time.Second, "1.5d": 36 * time.Hour, "1y2d3h4m": 367*day + 184*time.Minute,
		"2w": 14 * day, "30 days": 30 * day, "10min": 10 * time.Minute, "1h 30m": 90 * time.Minute, "24H": day, "500 ms": time.Second / 2,
	} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "10", "d", "1d-1h", "1d1y", "1d5", "293y", "292y365d", "1M", "1 month", "1 0s", "1d1d"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func TestPathsAreRelativeToTheirFile(t *testing.T) {
	for path, want := range map[string]string{"": "", "/k": "/k", "k": "etc/k", "../k": "k"} {
		if got := Resolve("etc/f.yaml", path); got != want {
			t.Errorf("%q: got %q, want %q", path, got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(sampleText))
	f.Add([]byte("\xff\xfea\x00:\x00 \x001\x00"))
	f.Add([]byte("cells: [&a {id: 1}, *a]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var fault *Error
		if err := Decode("f.yaml", data, new(sample)); err != nil && (!errors.As(err, &fault) || fault.File != "f.yaml" || strings.Contains(err.Error(), "\n")) {
			t.Errorf("the error is not one line that names the file: %q", err)
		}
	})
}

func FuzzSet(f *testing.F) {
	f.Add("times.a", "1y2d3h")
	f.Add("cells", "[{id: 1}]")
	f.Add("spot.1", "-0x10")
	f.Fuzz(func(t *testing.T, key, value string) {
		s := preset()
		if err := Set(&s, key, value); s.Count != 7 && (err != nil || key != "count") {
			t.Errorf("count became %d (error %v)", s.Count, err)
		}
	})
}
