package amftest

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

// TestTheRecordedNGSetupGetsTheRecordedAnswer runs with no NRF, with and without
// Cellproof's file, and ends each AMF by SIGTERM.
func TestTheRecordedNGSetupGetsTheRecordedAnswer(t *testing.T) {
	settings := filepath.Join(t.TempDir(), "cellproof.yaml")
	if err := os.WriteFile(settings, []byte("sib1: {policy: off}\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, config := range map[string]string{"our": "testdata/amfcfg.yaml", "free5GC's": os.Getenv("FREE5GC_AMFCFG")} {
		t.Run(name+" file", func(t *testing.T) {
			if config == "" {
				t.Skip("set FREE5GC_AMFCFG to the path of free5GC v4.2.3's amfcfg.yaml")
			}
			for _, ours := range []string{"", settings} {
				amf := &deploy.AMF{Socket: filepath.Join(testtool.OpenDir(t), "n2")}
				process := exec.CommandContext(t.Context(), os.Args[0], "amf", "-c", config, "--cellproof", ours, "--n2-socket", amf.Socket)
				var log bytes.Buffer
				process.Stderr = &log
				if err := process.Start(); err != nil {
					t.Fatal(err)
				}
				eventually(t, "the AMF listens", func() bool {
					link, err := amf.Dial()
					return err == nil && link.Close() == nil
				})
				recorded := testtool.Recording(t)
				if answer := dial(t, amf).ask(recorded[0]); !bytes.Equal(answer, recorded[1]) {
					t.Errorf("got  %x\nwant %x", answer, recorded[1])
				}
				if err := errors.Join(process.Process.Signal(syscall.SIGTERM), process.Wait()); err != nil || bytes.Contains(log.Bytes(), []byte("panic")) {
					t.Errorf("SIGTERM: %v\n%s", err, &log)
				}
				if _, err := os.Stat(amf.Socket); err == nil {
					t.Error("the socket was left behind")
				}
			}
		})
	}
}
