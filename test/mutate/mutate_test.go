package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const root = "../.."

func TestEveryMutantFitsTheSource(t *testing.T) {
	for _, m := range mutants() {
		if _, err := m.apply(root); err != nil {
			t.Errorf("%s: %v", m.name, err)
		}
	}
}

// check finds the usual forms of one, so that a new check gets its mutant.
var check = regexp.MustCompile(`\.(Matches|Owns|SignedBy|Verifies|Take|Open(T1|T2))\(\S|channel\.Verify\(|ed25519\.Verify\(|hmac\.Equal\(|!\w+\.tolerates|ConstantTimeCompare\(.* != 1`)

// Their callers' mutants stand for these, or they guard against a mistake and not an attacker.
var notChecks = regexp.MustCompile(`\.Take\(\)|c\.ID\.Owns|integrity\.Verifies\(command|u\.cte\[:\]`)

func TestEveryCheckHasAMutant(t *testing.T) {
	changed := map[string]string{}
	for _, m := range mutants() {
		for _, e := range m.edits {
			changed[e.file] += e.old + "\n"
		}
	}
	for _, tree := range []string{"amfext", "gnbext", "homeext", "protocol", "ueext"} {
		err := filepath.WalkDir(filepath.Join(root, tree), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			source, err := os.ReadFile(path)
			file := strings.TrimPrefix(path, root+"/")
			for line := range strings.Lines(string(source)) {
				touches := func(old string) bool { return old != "" && strings.Contains(line, strings.TrimSpace(old)) }
				if check.MatchString(line) && !notChecks.MatchString(line) && !slices.ContainsFunc(strings.Split(changed[file], "\n"), touches) {
					t.Errorf("%s has a check without a mutant: %s", file, strings.TrimSpace(line))
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}
