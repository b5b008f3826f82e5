// Package models checks the ProVerif models beside it against the expectations
// written in them. README.md explains both.
package models

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// patience ends a run that does not terminate. The others take seconds at most.
const patience = 2 * time.Minute

var prove = flag.Bool("prove", false, "run ProVerif, from PATH, on every model")

func TestProve(t *testing.T) {
	if !*prove {
		t.Skip("nothing was proved: run make prove, or pass -prove")
	}
	prover, err := exec.LookPath("proverif")
	if err != nil {
		t.Skipf("nothing was proved: install ProVerif 2.05: %v", err)
	}
	for _, file := range modelFiles(t) {
		t.Run(file, func(t *testing.T) {
			m := load(t, file)
			for _, variant := range m.variants {
				source, queries := m.variant(variant)
				lines, err := judge(variant, queries, run(t, prover, file, variant, source))
				for _, line := range lines {
					fmt.Printf("%-16s %s\n", file, line)
				}
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
}

// TestModels needs no prover.
func TestModels(t *testing.T) {
	readme := read(t, "README.md")
	for _, file := range modelFiles(t) {
		seen := map[string]bool{}
		for _, q := range load(t, file).queries {
			if row := fmt.Sprintf("| %s | `%s` |", file, q.name); !strings.Contains(readme, row) {
				t.Errorf("README.md has no row with %s", row)
			}
			for variant, word := range q.expected {
				seen["injective agreement"] = seen["injective agreement"] || word == "holds" && strings.Contains(q.text, "==> inj-event")
				seen["secrecy"] = seen["secrecy"] || word == "holds" && strings.Contains(q.text, "attacker(")
				seen["an honest run"] = seen["an honest run"] || word == "reachable" && variant == asBuilt
				seen["an attack on a variant"] = seen["an attack on a variant"] || word == "attack" && variant != asBuilt
			}
		}
		for kind, found := range seen {
			if !found {
				t.Errorf("%s does not show %s", file, kind)
			}
		}
	}
}

func run(t *testing.T, prover, file, variant, source string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), file)
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	output, err := exec.CommandContext(ctx, prover, "-lib", "primitives.pvl", path).CombinedOutput()
	if err != nil {
		t.Fatalf("%s, on the variant without [%s]: %v\n%s", prover, variant, errors.Join(err, ctx.Err()), output[max(0, len(output)-2000):])
	}
	return string(output)
}

func modelFiles(t *testing.T) []string {
	t.Helper()
	files, err := filepath.Glob("*.pv")
	if err != nil || len(files) == 0 {
		t.Fatalf("found no models: %v", err)
	}
	return files
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func load(t *testing.T, file string) *model {
	t.Helper()
	m, err := parse(read(t, file))
	if err != nil {
		t.Fatalf("%s: %v", file, err)
	}
	return m
}
