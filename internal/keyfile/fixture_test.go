package keyfile

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const day = 24 * time.Hour

var (
	start   = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	home    = must(ident.NewPLMN("208", "93"))
	partner = must(ident.NewPLMN("001", "001"))
	amfID   = ident.AMF{0xca, 0xfe, 0x00}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errOf[T any](_ T, err error) error { return err }

func expect(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func expectText(t *testing.T, got error, want string) {
	t.Helper()
	if got == nil || !strings.Contains(got.Error(), want) {
		t.Errorf("got %v, want %s", got, want)
	}
}

func gnb(id uint32, bits uint8) ident.GNB { return ident.GNB{PLMN: home, ID: id, Bits: bits} }

func provision(t *testing.T) *Network {
	return must(Provision(t.TempDir(), Plan{PLMN: home, AMFs: []ident.AMF{amfID}, GNBs: []ident.GNB{gnb(1, 32)}, Now: start}))
}

func newRoot(plmn ident.PLMN, serial uint8, lifetime time.Duration) hibs.Root {
	return must(hibs.GenerateRootKey(rand.Reader, plmn, serial, hibs.ExpiryAt(start.Add(lifetime)))).Root()
}

// v1 returns a file as the first release wrote it. These must open for ever.
func v1(name string) []byte { return must(os.ReadFile(filepath.Join("testdata", "v1", name+".yaml"))) }

func onDisk(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "f.yaml")
	expect(t, "create", Create(path, data), nil)
	return path
}
