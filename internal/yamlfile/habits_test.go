package yamlfile

import (
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
)

type withText struct {
	sample `yaml:",inline"`
	URLs   []string `yaml:"urls"`
}

func decoded(t *testing.T, text string) (s withText) {
	t.Helper()
	if err := Decode("f.yaml", []byte(text), &s); err != nil {
		t.Errorf("%q: %v", text, err)
	}
	return s
}

func TestWhatHasOneMeaningIsTaken(t *testing.T) {
	t.Setenv("N", "7")
	t.Setenv("HOST", "pkg\n")
	t.Setenv("EMPTY", "")
	t.Setenv("TRICK", "a, b]} #: ${N}")
	for habit, plain := range map[string]string{
		"cells: [&a {id: 1, power: 2}, {<<: *a, id: 3}]":                   "cells: [{id: 1, power: 2}, {id: 3, power: 2}]",
		"x-a: &a {id: 1}\n.b: &b {id: 2, power: 2}\ncells: [<<: [*a, *b]]": "cells: [{id: 1, power: 2}]",
		"x-a: &a {count: 1, mnc: a}\nx-b: &b {count: 2, <<: *a}\n<<: *b":   "count: 2\nmnc: a",
		"times: {a: 1s}\n<<: {times: {b: 2s}}":                             "times: {a: 1s}",
		"urls: https://a":                                                  "urls: [https://a]",
		"cells: {id: 1}":                                                   "cells: [{id: 1}]",
		"plmn: 00101":                                                      "plmn: 001-01",
		"plmn: {mcc: 001, mnc: 01}":                                        "plmn: 001-01",
		"count: 000009":                                                    "count: 9",
		"count: ${N}":                                                      "count: 7",
		"urls: [https://${HOST}:${N}, '${N}']\ntimes: {a: ${N}s}":          "urls: ['https://pkg:7', 7]\ntimes: {a: 7s}",
		"urls: [${UNSET:-a}, ${EMPTY:-b}, c${EMPTY-d}, ${N:-e}, ${N:?f}]":  "urls: [a, b, c, 7, 7]",
		"count: 1 # ${UNSET}":                                              "count: 1",
	} {
		got, want := decoded(t, habit), decoded(t, plain)
		for i := range min(len(got.Cells), len(want.Cells)) {
			got.Cells[i].Line = want.Cells[i].Line
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, want %+v", habit, got, want)
		}
	}
	if got := decoded(t, "urls: [${TRICK}, $N, a$$b, $${N}]").URLs; !reflect.DeepEqual(got, []string{"a, b]} #: ${N}", "$N", "a$$b", "${N}"}) {
		t.Errorf("got %q", got)
	}
}

func TestAHabitThatFailsIsNamedAndAVariableIsNeverQuoted(t *testing.T) {
	t.Setenv("S", "5ec2e7"+strings.Repeat("x", 50))
	t.Setenv("FILE", "format: x\nsecret: 5ec2e7")
	for text, want := range map[string]string{
		"\nmnc: ${UNSET}":            "f.yaml:2: mnc: the variable UNSET is empty or not set",
		"mnc: ${S":                   `mnc: has a "${" that is not`,
		"mnc: ${FILE}":               "FILE has several lines",
		"count: ${S}":                `count: the value of "${S}" is not a whole number`,
		"count: $S":                  "a variable is written ${NAME}",
		"times: {a: ${S}}":           `the value of "${S}" is not a duration`,
		"key: ${S}":                  `key: the value of "${S}" has a character that is not a hex digit`,
		"policy: ${S}":               `the value of "${S}" is not`,
		"plmn: ${S}":                 `the value of "${S}" is not MCC-MNC`,
		"plmn: {mcc: ${S}, mnc: 01}": "takes an mcc of 3 digits",
		"${S}: 1":                    `unknown key "${S}"`,
		"cuont: 1":                   `did you mean "count"?`,
		"<<: 1":                      `f.yaml:1: "<<" takes a section`,
		"<<: {}\n<<: {}":             `f.yaml:2: "<<" is given twice`,
		"<<:\n  cuont: 1":            `f.yaml:2: unknown key "cuont"`,
		"<<: {on: no, on: yes}":      `duplicate key "on"`,
		"&a {<<: *a}":                "aliases expand to more than",
		"base: &a {count: 1}":        `starts with "x-"`,
		"cells: [{x-a: 1}]":          `unknown key "x-a"`,
	} {
		if err := Decode("f.yaml", []byte(text), new(sample)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "5ec2e7") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestTextWithADollarKeepsItsMeaning(t *testing.T) {
	t.Setenv("N", "7")
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "${N}"), 0o700); err != nil {
		t.Fatal(err)
	}
	var got struct {
		Path    string
		Summary Prose
	}
	err := Decode(filepath.Join(dir, "f.yaml"), []byte("path: ${N}/status\nsummary: ${UNSET}"), &got)
	if err != nil || got.Path != "${N}/status" || got.Summary != "${UNSET}" {
		t.Errorf("got %+v, %v", got, err)
	}
	keyFile, err := Parse("f.yaml", []byte("path: a${N}"))
	if err != nil || keyFile.Decode(&got) != nil || got.Path != "a${N}" {
		t.Errorf("a key file gave %+v, %v", got, err)
	}
}

func TestATildeIsTheHomeUnlessADirectoryHasThatName(t *testing.T) {
	t.Setenv("HOME", "/home/op")
	t.Chdir(t.TempDir())
	home := Resolve("f.yaml", "~/k")
	if err := os.Mkdir("~", 0o700); err != nil || home != "/home/op/k" || Resolve("f.yaml", "~/k") != "~/k" {
		t.Errorf("got %q, then %q, %v", home, Resolve("f.yaml", "~/k"), err)
	}
}

func TestAFloodOfValuesIsRefusedBeforeItIsParsed(t *testing.T) {
	for _, unit := range []string{"{},", "a,", "-\n", "a:\n", "? \n"} {
		text := []byte("cells: [" + strings.Repeat(unit, maxMarks+1))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := Decode("f.yaml", text, new(sample))
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "too many values") || used > uint64(len(text)) {
			t.Errorf("%q: %v, with %d bytes", unit, err, used)
		}
	}
}
