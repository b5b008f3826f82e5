package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

func TestMain(m *testing.M) {
	program := func() {
		testtool.OutliveRaces() // only in the AMFs that a command starts
		main()
	}
	testscript.Main(m, map[string]func(){"cellproof": program, "amf": program})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/script"})
}
