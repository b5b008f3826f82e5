package settings

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/tlsca"
)

func TestTLSNamesTheFileAtFault(t *testing.T) {
	dir := t.TempDir()
	_, bundle, err := tlsca.New("test", time.Now())
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string][]byte{"good": bundle, "text": []byte("text")} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for files, want := range map[TLS]string{
		{"good", "good", "good"}:   "",
		{"good", "good", ""}:       "all of ca, cert and key",
		{"absent", "good", "good"}: "tls.ca: open",
		{"text", "good", "good"}:   "holds no PEM certificate",
		{"good", "good", "text"}:   "with tls.key",
	} {
		files.Resolve(filepath.Join(dir, "f.yaml"))
		if config, err := files.Config(); (config != nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", files, err, want)
		}
	}
	if config, err := (TLS{}).Config(); config != nil || err != nil {
		t.Errorf("without files: got %v", err)
	}
}
