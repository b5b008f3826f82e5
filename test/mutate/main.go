// Mutate removes each security check in turn, and fails if no test notices. It
// changes copies of the files, which go test reads through an overlay.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// mutant is the source without one check.
type mutant struct {
	name string
	// suite has the arguments of the go test that must notice.
	suite string
	edits []edit
}

// edit replaces text that stands once in a file.
type edit struct{ file, old, replacement string }

// always and never fix a condition, and keep its variables in use.
func always(file, condition string) edit { return edit{file, condition, "(" + condition + " || true)"} }
func never(file, condition string) edit {
	return edit{file, condition, "((" + condition + ") && false)"}
}

func without(name, suite string, edits ...edit) mutant { return mutant{name, suite, edits} }

// apply returns the changed files by their paths below root.
func (m mutant) apply(root string) (map[string]string, error) {
	files := map[string]string{}
	for _, e := range m.edits {
		text, seen := files[e.file]
		if !seen {
			data, err := os.ReadFile(filepath.Join(root, e.file))
			if err != nil {
				return nil, err
			}
			text = string(data)
		}
		if n := strings.Count(text, e.old); n != 1 {
			return nil, fmt.Errorf("%s has %q %d times, not once", e.file, e.old, n)
		}
		files[e.file] = strings.Replace(text, e.old, e.replacement, 1)
	}
	return files, nil
}

// overlay writes the changed files to dir, and returns the file that names them.
func (m mutant) overlay(dir string) (string, error) {
	files, err := m.apply(".")
	if err != nil {
		return "", err
	}
	replace := map[string]string{}
	for file, text := range files {
		replace[file] = filepath.Join(dir, strings.ReplaceAll(file, "/", "_"))
		if err := os.WriteFile(replace[file], []byte(text), 0o600); err != nil {
			return "", err
		}
	}
	data, err := json.Marshal(map[string]any{"Replace": replace})
	path := filepath.Join(dir, "overlay.json")
	return path, errors.Join(err, os.WriteFile(path, data, 0o600))
}

var (
	failedTest = regexp.MustCompile(`--- FAIL: (\S+)`)
	searchFind = regexp.MustCompile(`in episode \d+`)
)

// test returns the test that failed, or "". A build that fails is an error.
func test(suite string, flags ...string) (failed string, err error) {
	arguments := append(append([]string{"test", "-vet=off", "-count=1", "-failfast", "-parallel=6", "-ldflags=-s -w"}, flags...), strings.Fields(suite)...)
	output, err := exec.Command("go", arguments...).CombinedOutput()
	if found := failedTest.FindSubmatch(output); found != nil {
		return strings.TrimSpace(string(found[1]) + " " + string(searchFind.Find(output))), nil
	}
	if err != nil {
		return "", fmt.Errorf("go test %s: %w\n%s", suite, err, output)
	}
	return "", nil
}

func run(chosen *regexp.Regexp) error {
	dir, err := os.MkdirTemp("", "cellproof-mutate-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	passes, tried, survivors := map[string]bool{}, 0, 0
	for _, m := range mutants() {
		if !chosen.MatchString(m.name) {
			continue
		}
		// A test that fails anyway notices nothing.
		if !passes[m.suite] {
			if failed, err := test(m.suite); err != nil || failed != "" {
				return errors.Join(fmt.Errorf("with every check in place, %s fails: %s", m.suite, failed), err)
			}
			passes[m.suite] = true
		}
		overlay, err := m.overlay(dir)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		start := time.Now()
		failed, err := test(m.suite, "-overlay="+overlay)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		if tried++; failed == "" {
			survivors++
			fmt.Printf("SURVIVES  %s\n", m.name)
		} else {
			fmt.Printf("noticed   %s: %s (%.0f s)\n", m.name, failed, time.Since(start).Seconds())
		}
	}
	if fmt.Printf("%d mutants, %d survive\n", tried, survivors); survivors > 0 || tried == 0 {
		return errors.New("not every check has a test that fails without it")
	}
	return nil
}

func main() {
	pattern := flag.String("run", "", "try only the mutants whose names match this regular expression")
	flag.Parse()
	chosen, err := regexp.Compile(*pattern)
	if err == nil {
		err = run(chosen)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(1)
	}
}
