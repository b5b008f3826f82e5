package main

import (
	"cmp"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

func run(t *testing.T, name string, args ...string) {
	t.Helper()
	if output, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", name, err, output)
	}
}

func freePort(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // never used
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

func TestHostInC(t *testing.T) {
	dir := t.TempDir()
	plmn := ident.PLMN{0x02, 0xf8, 0x39}
	gnbs := []ident.GNB{{PLMN: plmn, ID: 1, Bits: 32}, {PLMN: plmn, ID: 2, Bits: 32}}
	if _, err := keyfile.Provision(dir, keyfile.Plan{PLMN: plmn, AMFs: []ident.AMF{{1}}, GNBs: gnbs}); err != nil {
		t.Fatal(err)
	}
	library, host := filepath.Join(dir, "libcellproof.so"), filepath.Join(dir, "abi_test")
	run(t, "go", "build", "-buildvcs=false", "-buildmode=c-shared", "-o", library, ".")
	run(t, cmp.Or(os.Getenv("CC"), "cc"), "-std=c11", "-Wall", "-Werror", "-pedantic", "-pthread", "-I.",
		"-o", host, "testdata/abi_test.c", library)
	run(t, host, dir, freePort(t), freePort(t))
}

// primKinds returns the value of each prim.Kind by its name in capitals.
func primKinds(t *testing.T) map[string]string {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "../../protocol/prim/kind.go", nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	pkg, err := (&types.Config{Importer: importer.Default()}).Check("prim", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	kinds := map[string]string{}
	for _, name := range pkg.Scope().Names() {
		if constant, ok := pkg.Scope().Lookup(name).(*types.Const); ok {
			kinds[strings.ToUpper(name)] = constant.Val().String()
		}
	}
	return kinds
}

func TestHeaderHasTheNumbersOfPrim(t *testing.T) {
	header, err := os.ReadFile("cellproof.h")
	if err != nil {
		t.Fatal(err)
	}
	_, enum, _ := strings.Cut(string(header), "enum cellproof_kind")
	enum, _, _ = strings.Cut(enum, "}")
	kinds := map[string]string{}
	for _, match := range regexp.MustCompile(`CELLPROOF_(\w+) = (\d+)`).FindAllStringSubmatch(enum, -1) {
		kinds[strings.ReplaceAll(match[1], "_", "")] = match[2]
	}
	if want := primKinds(t); len(want) == 0 || !maps.Equal(kinds, want) {
		t.Errorf("cellproof.h has the kinds\n%v\nbut prim has\n%v", kinds, want)
	}

	for _, define := range []string{
		"SIGNALLING " + strconv.Itoa(prim.Signalling),
		"MAX_BEARER " + strconv.Itoa(prim.MaxBearer),
		"FIRST_ADMITTED_UE 0x" + strconv.FormatInt(prim.FirstAdmittedUE, 16),
	} {
		if !strings.Contains(string(header), "#define CELLPROOF_"+define+"\n") {
			t.Errorf("cellproof.h does not define CELLPROOF_%s", define)
		}
	}
}

func TestPanicBecomesAnError(t *testing.T) {
	_, err := withoutPanic(func() ([]prim.Message, error) { panic("a bug") })
	if err == nil || !strings.Contains(err.Error(), "a bug") {
		t.Fatalf("got %v", err)
	}
}
