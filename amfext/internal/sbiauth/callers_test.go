package sbiauth

import (
	"go/ast"
	"go/parser"
	gotoken "go/token"
	"go/types"
	"io/fs"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/openapi/models"
)

// eachFunction visits those of the tree at root, without its tests.
func eachFunction(t *testing.T, root string, visit func(dir string, f *ast.FuncDecl)) {
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(gotoken.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok {
				visit(must(filepath.Rel(root, filepath.Dir(path))), f)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func amfSource(t *testing.T) string {
	dir := must(exec.CommandContext(t.Context(), "go", "list", "-f", "{{.Dir}}", "github.com/free5gc/amf/cmd").Output())
	return filepath.Dir(strings.TrimSpace(string(dir)))
}

func TestEachOfTheAMFsCallsGetsTheTokenThatItAsksFor(t *testing.T) {
	spelling := strings.NewReplacer("models.ServiceName_", "", `models.ServiceName("`, "", `")`, "", "models.NrfNfManagementNfType_", "", "_", "-")
	sites := 0
	eachFunction(t, amfSource(t), func(dir string, f *ast.FuncDecl) {
		name := amfPackages + dir + "." + f.Name.Name
		if f.Recv != nil {
			name = amfPackages + dir + ".(" + types.ExprString(f.Recv.List[0].Type) + ")." + f.Name.Name
		}
		for node := range ast.Preorder(f) {
			call, ok := node.(*ast.CallExpr)
			if !ok || !strings.HasSuffix(types.ExprString(call.Fun), ".GetTokenCtx") || dir == "internal/context" || name == statusNotifier {
				continue
			}
			sites++
			want := grant{
				models.ServiceName(strings.ToLower(spelling.Replace(types.ExprString(call.Args[0])))),
				models.NrfNfManagementNfType(spelling.Replace(types.ExprString(call.Args[1]))),
			}
			if got, _ := grantFor(name, "http://peer/nudr-dr/v2/chosen-by-a-peer"); got != want {
				t.Errorf("%s gets %v, and asks for %v", name, got, want)
			}
		}
	})
	if sites < 20 {
		t.Errorf("only %d calls were found, so the AMF must have been rewritten", sites)
	}
	if got, _ := grantFor(statusNotifier+".func1", "http://pcf/npcf-callback/v1/amfstatus"); got != (grant{"npcf-callback", "PCF"}) {
		t.Errorf("a notice to the PCF gets %v", got)
	}
}

// With the flag cleared, the AMF's own check passes everyone.
func TestNothingElseReliesOnTheAMFsFlag(t *testing.T) {
	for root, allowed := range map[string][]string{
		"../..": {"internal/sbiauth"},
		amfSource(t): {
			"internal/context", "internal/util", "internal/sbi/consumer", "internal/sbi/processor/notifier",
		},
	} {
		eachFunction(t, root, func(dir string, f *ast.FuncDecl) {
			for node := range ast.Preorder(f) {
				use, ok := node.(*ast.SelectorExpr)
				if ok && slices.Contains([]string{"OAuth2Required", "AuthorizationCheck", "GetTokenCtx"}, use.Sel.Name) && !slices.Contains(allowed, dir) {
					t.Errorf("%s in %s uses %s", f.Name, dir, use.Sel)
				}
			}
		})
	}
}
