// Package testtool finds and runs the programs that tests need.
package testtool

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// Lacking skips a test that cannot run on this machine. In CI it fails instead,
// so that a missing tool cannot hide a fault.
func Lacking(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// OutliveRaces keeps a race report from failing the processes that this one
// starts. The stock AMF's timers and SBI handlers race with its workers. Those
// reports stay in its log, where the lab's tests look for any in our code.
func OutliveRaces() {
	if err := os.Setenv("GORACE", "exitcode=0 atexit_sleep_ms=0"); err != nil {
		panic(err)
	}
}

// Need returns the path of a program, which Debian has in debianPackage.
func Need(t testing.TB, program, debianPackage string) string {
	t.Helper()
	for _, name := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Lacking(t, "%s is missing; Debian has it in the package %s", program, debianPackage)
	return ""
}

// Run returns the standard output of a program that must succeed.
func Run(t testing.TB, program string, args ...string) string {
	t.Helper()
	return Output(t, exec.CommandContext(t.Context(), program, args...))
}

// Output is Run for a command with more to it than arguments.
func Output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%v: %v\n%s%s", cmd, err, output, exit.Stderr)
	} else if err != nil {
		t.Fatalf("%v: %v", cmd, err)
	}
	return string(output)
}

// Build builds cellproof as make does, static and without the race detector, and
// returns its path.
func Build(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cellproof")
	Run(t, "env", "CGO_ENABLED=0", "go", "build", "-buildvcs=false", "-o", path, "github.com/free5gc/amf/cellproof/cmd/cellproof")
	return path
}

// OpenDir returns a temporary directory that any user can read and write.
func OpenDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "cellproof-") // t.TempDir's parent is closed to others
	if err == nil {
		t.Cleanup(func() { _ = os.RemoveAll(dir) })
		err = os.Chmod(dir, 0o777|os.ModeSticky)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

// Unprivileged returns a command that runs in home, and as nobody if the test
// runs as root.
func Unprivileged(t testing.TB, home, program string, args ...string) *exec.Cmd {
	const nobody = 65534
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = home, []string{"HOME=" + home, "PATH=/usr/bin:/bin"}
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}
