// Command up starts the network of the UERANSIM tests, with one UE, and keeps it
// up for nr-cli. Run it from the repository's root, after `make build`.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// session stands in for a test.
type session struct {
	failed   bool
	cleanups []func()
}

func (s *session) Helper()                         {}
func (s *session) Failed() bool                    { return s.failed }
func (s *session) Cleanup(cleanup func())          { s.cleanups = append(s.cleanups, cleanup) }
func (s *session) Logf(format string, args ...any) { log.Printf(format, args...) }

func (s *session) Errorf(format string, args ...any) {
	s.failed = true
	s.Logf(format, args...)
}

func (s *session) Fatalf(format string, args ...any) {
	s.Errorf(format, args...)
	s.exit()
}

func (s *session) exit() {
	cleanups := s.cleanups
	s.cleanups = nil
	for _, cleanup := range slices.Backward(cleanups) {
		cleanup()
	}
	if s.failed {
		os.Exit(1)
	}
	os.Exit(0)
}

func main() {
	log.SetFlags(0)
	policy := flag.String("policy", "require", "each party's stance on each defence: off, prefer or require")
	rogue := flag.Bool("rogue", false, "add a fake base station that copies the second cell, at 0 -70 0")
	flag.Parse()
	if !slices.Contains([]string{"off", "prefer", "require"}, *policy) {
		log.Fatalf("-policy is %q, not off, prefer or require", *policy)
	}
	if _, err := os.Stat(filepath.Join(os.Getenv(network.PatchedVariable), "nr-gnb")); err != nil {
		log.Fatalf("%v\nhint: set %s to the directory of the patched nr-gnb, nr-ue and nr-cli", err, network.PatchedVariable)
	}

	stopped, _ := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	if !network.Inside() {
		os.Exit(isolate(stopped))
	}

	s := &session{}
	n := network.Start(s, ".", network.Options{Policy: *policy})
	gnbs := n.StartGNBs(network.Build{}, network.Build{}, network.Build{})
	ue := n.StartUE(0, network.Build{})
	if *rogue {
		victim := gnbs[1]
		gnbs = append(gnbs, n.StartRogue(victim.NCI, network.Position{0, -70, 0}, network.Map{"beacon": "relay", "victim": victim.Address}))
	}

	fmt.Printf("The network is up. Its configuration and logs are in %s.\n\n", n.Dir)
	for _, gnb := range gnbs {
		fmt.Printf("  %-28s cell %s at %v\n", gnb.Name, network.Hex(gnb.NCI), gnb.Position)
	}
	fmt.Printf("  %-28s %s on %s at %v\n", ue.Name, ue.Address(), ue.Device(), network.Middle)
	fmt.Printf("\nEnter its namespaces from another terminal with\n\n  %s\n\nCtrl-C stops it.\n", network.EnterCommand())
	<-stopped.Done()
	s.exit()
}

// isolate runs this program again in namespaces, and returns its exit status.
func isolate(stopped context.Context) int {
	cmd := network.Isolated(os.Args[1:]...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Start(); err != nil {
		log.Fatalf("making namespaces: %v\nhint: this needs root, or unprivileged user namespaces", err)
	}
	context.AfterFunc(stopped, func() { _ = cmd.Process.Signal(syscall.SIGTERM) })
	if err := cmd.Wait(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		log.Print(err)
	}
	return cmd.ProcessState.ExitCode()
}
