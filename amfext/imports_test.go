package amfext

import (
	"go/build"
	"slices"
	"strings"
	"testing"
)

const (
	module = "github.com/free5gc/amf/cellproof/"
	parts  = module + "amfext/internal/"
)

// layers is from the top down. A package imports only those after it.
var layers = []string{"hooks", "relocation", "namf", "sbiauth", "repair", "stock", "n2server", "defence", "issuer", "keysource", "events"}

func importsOf(t *testing.T, path string) []string {
	t.Helper()
	p, err := build.ImportDir("../"+strings.TrimPrefix(path, module), 0)
	if err != nil {
		t.Fatal(err)
	}
	return p.Imports
}

func TestImportsPointOneWay(t *testing.T) {
	for i, layer := range layers {
		for _, path := range importsOf(t, parts+layer) {
			if name, isPart := strings.CutPrefix(path, parts); isPart && slices.Index(layers, name) <= i {
				t.Errorf("%s imports %s, which is not below it", layer, name)
			}
		}
	}
}

func isTheAMFs(path string) bool {
	return strings.HasPrefix(path, "github.com/free5gc/amf/") && !strings.HasPrefix(path, module)
}

func TestTheDefencesReachNothingOfTheAMFsByAnyPath(t *testing.T) {
	seen := map[string]bool{}
	var follow func(path string)
	follow = func(path string) {
		for _, next := range importsOf(t, path) {
			if isTheAMFs(next) {
				t.Errorf("%s imports %s", path, next)
			}
			if strings.HasPrefix(next, module) && !seen[next] {
				seen[next] = true
				follow(next)
			}
		}
	}
	follow(parts + "defence")
	follow(parts + "issuer")
}

func TestAPortToAnotherFree5GCLeavesTheHooksAndDefencesAlone(t *testing.T) {
	for _, layer := range []string{"hooks", "defence", "issuer", "events"} {
		for _, path := range importsOf(t, parts+layer) {
			if strings.HasPrefix(path, "github.com/free5gc/") && !strings.HasPrefix(path, module) {
				t.Errorf("%s imports %s", layer, path)
			}
		}
	}
}
