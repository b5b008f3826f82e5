package models

import (
	"strings"
	"testing"
)

const sample = `
letfun mac = true. (* a query in a comment is none *)

(* secret: holds;
   without mac: attack *)
query attacker(key).

(* finishes: reachable *)
query event(Done).
`

func TestFaultyExpectationsAreRefused(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"(* finishes: reachable *)", "", "1 of 2 queries have no expectation"},
		{"reachable", "maybe", `"maybe" is not`},
		{"without mac", "without max", "no switch max"},
		{"holds;\n   ", "", "no expectation for the protocol as built"},
		{"without mac: attack", "attack", "second expectation"},
		{";\n   without mac: attack", "", "no query is put without mac"},
		{"finishes", "secret", "the name is taken"},
		{sample, "process 0", "no query"},
	} {
		if _, err := parse(strings.Replace(sample, c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q for %q: got %v, want %q", c.new, c.old, err, c.want)
		}
	}
}

func TestOnlyTheExpectedResultPasses(t *testing.T) {
	m, err := parse(sample)
	if err != nil {
		t.Fatal(err)
	}
	source, queries := m.variant("mac")
	if !strings.Contains(source, "letfun mac = false.") || strings.Contains(source, "Done") {
		t.Fatalf("the variant is:\n%s", source)
	}
	for output, passes := range map[string]bool{
		"RESULT not attacker(key[]) is false.\n":                         true,
		"RESULT q is false.\nRESULT (but event(A) is true.)\n":           true,
		"RESULT not attacker(key[]) is true.\n":                          false,
		"RESULT not attacker(key[]) cannot be proved.\n":                 false,
		"RESULT q cannot be proved.\nRESULT (even event(A) is false.)\n": false,
		"RESULT q is false.\nRESULT r is false.\n":                       false,
		"": false,
	} {
		if _, err := judge("mac", queries, output); (err == nil) != passes {
			t.Errorf("%q: got %v, want it to pass: %t", output, err, passes)
		}
	}
}
