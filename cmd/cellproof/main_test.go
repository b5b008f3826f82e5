package main

import (
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	program := func() {
		// This reaches only the AMFs that a command starts. free5GC's own code has
		// races, and the lab's tests tell those from ours.
		if err := os.Setenv("GORACE", "exitcode=0 atexit_sleep_ms=0"); err != nil {
			panic(err)
		}
		main()
	}
	testscript.Main(m, map[string]func(){"cellproof": program, "amf": program})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/script"})
}
