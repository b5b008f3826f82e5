package differential

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// dispatched reads from the AMF's source which messages its dispatcher has a handler for.
func dispatched(t *testing.T) (messages []string) {
	dir, err := exec.CommandContext(t.Context(), "go", "list", "-f", "{{.Dir}}", "github.com/free5gc/amf/internal/ngap").Output()
	if err != nil {
		t.Fatalf("finding the AMF's source: %v", err)
	}
	file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(strings.TrimSpace(string(dir)), "dispatcher_generated.go"), nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(file) {
		if name, ok := node.(*ast.Ident); ok && strings.HasPrefix(name.Name, "handler") {
			messages = append(messages, strings.TrimPrefix(name.Name, "handler"))
		}
	}
	if len(messages) == 0 {
		t.Fatal("the AMF's dispatcher has no handlers, so it must have been rewritten")
	}
	return messages
}
