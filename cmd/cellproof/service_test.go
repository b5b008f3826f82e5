package main

import (
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/settings"
)

// bench is a directory in which commands run.
type bench struct {
	*testing.T
	dir string
}

func newBench(t *testing.T) bench {
	t.Parallel()
	return bench{t, t.TempDir()}
}

func (b bench) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b bench) write(name, format string, args ...any) {
	b.Helper()
	b.check(os.WriteFile(b.path(name), fmt.Appendf(nil, format, args...), 0o600))
}

func (b bench) command(line string) *exec.Cmd {
	cmd := exec.CommandContext(b.Context(), "cellproof", strings.Fields(line)...)
	cmd.Dir = b.dir
	return cmd
}

// eventually runs a command until its output, with its exit status last, has want.
func (b bench) eventually(line, want string) {
	b.Helper()
	b.await(func() error {
		cmd := b.command(line)
		output, _ := cmd.CombinedOutput()
		if got := fmt.Sprint(string(output), cmd.ProcessState); !strings.Contains(got, want) {
			return fmt.Errorf("%s: want %q in:\n%s", line, want, got)
		}
		return nil
	})
}

func (b bench) await(holds func() error) {
	b.Helper()
	for deadline := time.Now().Add(time.Minute); holds() != nil; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.check(holds())
		}
	}
}

func (b bench) awaitLog(name, want string) {
	b.Helper()
	b.await(func() error {
		if log, _ := os.ReadFile(b.path(name)); !strings.Contains(string(log), want) {
			return fmt.Errorf("want %q in %s:\n%s", want, name, log)
		}
		return nil
	})
}

// serve starts a command that must still be running, and end cleanly, when the test does.
func (b bench) serve(logName, line string) *os.Process {
	b.Helper()
	log, err := os.Create(b.path(logName))
	b.check(err)
	cmd := b.command(line)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	b.check(cmd.Start())
	b.Cleanup(func() {
		if err := cmd.Wait(); !cmd.ProcessState.Success() {
			b.Errorf("%s: %v", line, err)
		}
		b.check(log.Close())
	})
	return cmd.Process
}

// freeAddress is on a loopback address of this process's own, so that no other
// test takes the port meanwhile.
func (b bench) freeAddress() string {
	pid := os.Getpid()
	probe, err := net.Listen("tcp", fmt.Sprintf("127.%d.%d.%d:0", 100+pid>>16, pid>>8&0xff, pid&0xff))
	b.check(err)
	b.check(probe.Close())
	return probe.Addr().String()
}

const (
	saysReady = "ready\nexit status 0"
	saysAlive = "alive\nexit status 0"
)

func TestPKGReadsItsCertificateAgainOnSIGHUP(t *testing.T) {
	b := newBench(t)
	address, health := b.freeAddress(), " --health "+b.freeAddress()
	b.eventually("keys init --plmn 208-93 --pkg old.example:1", "exit status 0")
	b.eventually("health --live"+health, "not alive")
	pkg := b.serve("log", "pkg -c keys/pkg.yaml --listen "+address+health)
	b.eventually("health"+health, saysReady)

	client, err := settings.TLS{CA: b.path("keys/ca.pem"), Cert: b.path("keys/amf-cafe00-tls.pem"), Key: b.path("keys/amf-cafe00-tls.pem")}.Config()
	b.check(err)
	expectName := func(name string) {
		t.Helper()
		client.ServerName, client.NextProtos = name, []string{"h2"}
		conn, err := tls.Dial("tcp", address, client)
		b.check(err)
		if conn.ConnectionState().NegotiatedProtocol != "h2" {
			t.Error("the PKG does not offer HTTP/2")
		}
		b.check(conn.Close())
	}
	b.check(os.Chmod(b.path("keys/pkg-tls.pem"), 0o644))
	b.eventually("pkg --check -c keys/pkg.yaml", "open to other users")
	b.check(pkg.Signal(syscall.SIGHUP))
	b.awaitLog("log", "the old TLS files stay")
	expectName("old.example")

	b.check(os.Remove(b.path("keys/pkg-tls.pem")))
	b.eventually("keys pkg-cert --pkg new.example:1", "exit status 0")
	b.check(os.Chmod(b.path("keys/pkg-tls.pem"), 0o440))
	b.check(pkg.Signal(syscall.SIGHUP))
	b.awaitLog("log", "were read again")
	expectName("new.example")
}

func TestUDMProxyIsReadyOnlyWithItsUDM(t *testing.T) {
	b := newBench(t)
	udmAddress, health := b.freeAddress(), " --health "+b.freeAddress()
	b.write("proxy.yaml", "version: 1\nlisten: 127.0.0.1:0\nudm: {url: 'http://%s'}\nudr: {url: 'http://%[1]s'}\nbound: []\n", udmAddress)
	proxy := b.serve("log", "udm-proxy -c proxy.yaml"+health)
	b.eventually("health --live"+health, saysAlive)
	b.eventually("health"+health, "the UDM cannot be reached")
	b.check(proxy.Signal(syscall.SIGHUP))
	b.awaitLog("log", "read again")

	udm, err := net.Listen("tcp", udmAddress)
	b.check(err)
	b.eventually("health"+health, saysReady)
	b.check(udm.Close())
}
