// Package network runs the lab's core, the hooked AMF and UERANSIM's processes
// in a namespace, and drives them as a user would: by YAML, nr-cli and ping.
package network

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/internal/status"
)

const (
	coreAddress = "127.0.0.1"
	patience    = 20 * time.Second
)

// T is the part of [testing.T] that a network needs.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
	Errorf(format string, args ...any)
	Logf(format string, args ...any)
	Failed() bool
	Cleanup(func())
}

// Options describe a network.
type Options struct {
	// Policy is off, prefer or require, for each defence at each party.
	// It defaults to require.
	Policy string
	// Set has further settings for the core, as KEY=VALUE.
	Set []string
	// UEs is the number of subscribers. It defaults to 1.
	UEs int
	// LegacyUEs is how many of the last are left without bound AKA.
	LegacyUEs int
	// AMFs defaults to 1. With 2, the last site is under the second.
	AMFs int
	// PLMN defaults to 208-93.
	PLMN string
	// SharedKey gives all subscribers one key, as `nr-ue -n` needs.
	SharedKey bool
	// AnyAddress leaves 127.0.0.1 to a gNB, as `lab up` does by default.
	AnyAddress bool
	// Routed puts a [Server] behind the UPF, which then answers no ping itself.
	Routed bool
	// ReleasedCore is the core and AMF of the last release.
	ReleasedCore bool
	// Tapped puts a [Tap] on every link.
	Tapped bool
	// AnyCore says that a running core serves as well, without the options above.
	AnyCore bool
}

// Network is a running core, to which gNBs and UEs can be added.
type Network struct {
	Core
	// Dir has the configuration and the logs.
	Dir string
	// Tap is nil unless the options ask for it.
	Tap *Tap
	// Server is nil unless they ask for that.
	Server *Server

	t         T
	policy    string
	root      string
	shim      string
	processes []*Process
}

// Start starts a core. root is the repository, in which `make build` has run.
func Start(t T, root string, options Options) *Network {
	t.Helper()
	n := &Network{t: t, policy: cmp.Or(options.Policy, "require")}
	var err error
	n.root, err = filepath.Abs(root)
	n.must(err)
	n.must(n.PLMN.UnmarshalText([]byte(cmp.Or(options.PLMN, "208-93"))))
	n.must(furnish())
	n.Dir, err = os.MkdirTemp("", "cellproof-")
	n.must(err)
	t.Cleanup(n.stop)

	n.buildShim()
	if RunningCore() {
		n.attachCore()
	} else {
		n.startCore(options)
	}
	if options.Tapped {
		n.startTap()
	}
	if options.Routed {
		n.startServer()
	}
	return n
}

// buildShim leaves it in bin, for the networks that come after.
func (n *Network) buildShim() {
	n.t.Helper()
	source := filepath.Join(n.root, "ueransim-patches/sctp-shim/sctp_shim.c")
	n.shim = filepath.Join(n.root, "bin/sctp-shim.so")
	written, err := os.Stat(source)
	n.must(err)
	if built, err := os.Stat(n.shim); err == nil && built.ModTime().After(written.ModTime()) {
		return
	}
	own := fmt.Sprint(n.shim, ".", os.Getpid())
	n.Run(cmp.Or(os.Getenv("CC"), "cc"), "-shared", "-fPIC", "-o", own, source, "-ldl")
	n.must(os.Rename(own, n.shim))
}

// Cellproof returns the path of the cellproof program.
func (n *Network) Cellproof() string { return filepath.Join(n.root, "bin/cellproof") }

func (n *Network) stop() {
	for _, p := range n.processes {
		if p.died() {
			n.t.Errorf("%s ended by itself: %v", p.name, p.cmd.ProcessState)
		}
	}
	for _, p := range slices.Backward(n.processes) {
		p.Stop()
		if p.Count("Sanitizer") > 0 {
			n.t.Errorf("%s has a sanitizer report", p.name)
		}
	}
	if !n.t.Failed() {
		_ = os.RemoveAll(n.Dir) // only litter
		return
	}
	report := "the logs are kept in " + n.Dir + "\n"
	for _, amf := range n.AMFs {
		report += tail(amf.Log)
	}
	for _, p := range n.processes[:min(len(n.processes), 7)] {
		report += tail(p.LogFile)
	}
	n.t.Logf("%s", report)
}

func (n *Network) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatalf("%v", err)
	}
}

// Run runs a program that must succeed, and returns its output.
func (n *Network) Run(program string, args ...string) string {
	n.t.Helper()
	output, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		n.t.Fatalf("%s %q: %v\n%s", filepath.Base(program), args, err, output)
	}
	return string(output)
}

// Await polls until done holds, and fails if it does not or a process dies.
func (n *Network) Await(what string, done func() bool) {
	n.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if slices.ContainsFunc(n.processes, (*Process).died) {
			n.t.Fatalf("a process ended while waiting for %s", what)
		}
		if time.Now().After(deadline) {
			n.t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// AMF returns the AMF's state and counted events.
func (n *Network) AMF() status.Report {
	n.t.Helper()
	report, err := status.Read(n.AMFs[0].StatusSocket)
	n.must(err)
	return report
}

// AwaitAMFLog waits for a line of the AMF's log that has each of the texts.
func (n *Network) AwaitAMFLog(texts ...string) string {
	n.t.Helper()
	return n.awaitLine(n.AMFs[0].Log, texts...)
}

var colour = regexp.MustCompile(`\x1b\[\d*m`)

// Lines returns the lines of a log that have each of the texts.
func (n *Network) Lines(file string, texts ...string) (found []string) {
	n.t.Helper()
	log, err := os.ReadFile(file)
	n.must(err)
	for line := range strings.Lines(string(log)) {
		if !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(line, text) }) {
			found = append(found, colour.ReplaceAllString(strings.TrimSpace(line), ""))
		}
	}
	return found
}

func (n *Network) awaitLine(file string, texts ...string) string {
	n.t.Helper()
	n.Await(fmt.Sprintf("%q in %s", texts, filepath.Base(file)), func() bool { return n.Lines(file, texts...) != nil })
	return n.Lines(file, texts...)[0]
}
