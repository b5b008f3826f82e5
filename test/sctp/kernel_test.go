// Package sctp tests N2 over a real kernel's SCTP. The tests run in a network of
// their own: a namespace if this kernel has SCTP, and otherwise User-mode Linux.
package sctp

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/testtool"
)

const (
	// insideVariable is set where the tests have the network to themselves.
	insideVariable = "CELLPROOF_SCTP_INSIDE"
	runLimit       = 8 * time.Minute
)

// TestKernelSCTP runs again inside, where it runs the subtests.
func TestKernelSCTP(t *testing.T) {
	if os.Getenv(insideVariable) != "" {
		t.Run("link", testLink)
		t.Run("AMF", testAMF)
		return
	}
	dir := filepath.Dir(testtool.Build(t))
	// The race detector does not fit in the address space of User-mode Linux.
	testtool.Run(t, "go", "test", "-c", "-o", filepath.Join(dir, "sctp.test"))
	script := filepath.Join(dir, "inside.sh")
	testtool.Run(t, "install", "testdata/inside.sh", script)
	testtool.Need(t, "ip", "iproute2")

	ctx, cancel := context.WithTimeout(t.Context(), runLimit)
	defer cancel()
	var cmd *exec.Cmd
	if n2link.CheckSCTP() == nil && exec.Command("unshare", "--map-root-user", "--net", "true").Run() == nil {
		cmd = exec.CommandContext(ctx, "unshare", "--map-root-user", "--net", script)
	} else {
		testtool.Need(t, "modprobe", "kmod")
		cmd = exec.CommandContext(ctx, testtool.Need(t, "linux.uml", "user-mode-linux"),
			"mem=768M", "rootfstype=hostfs", "ro", "quiet", "con=null", "con0=null,fd:1", "uml_dir="+dir, "init="+script)
	}
	// User-mode Linux signals its whole process group when it halts.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	output, err := cmd.CombinedOutput()
	t.Logf("%s:\n%s", cmd.Args[0], output)
	// A kernel does not pass on the exit status of its first process.
	if !strings.Contains(string(output), "--- PASS: TestKernelSCTP ") {
		t.Fatalf("the tests inside did not pass (%v)", err)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await polls until done holds. The limit only ends a test that has failed.
func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for limit := time.Now().Add(2 * time.Minute); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
