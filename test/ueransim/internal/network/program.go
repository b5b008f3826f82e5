package network

import (
	"context"
	"errors"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
)

// Main runs body in namespaces, for a program that is no test, and exits. A
// signal ends the context. The variables must name UERANSIM's binaries.
func Main(body func(context.Context, T), variables ...string) {
	for _, variable := range variables {
		if _, err := os.Stat(filepath.Join(os.Getenv(variable), "nr-gnb")); err != nil {
			log.Fatalf("%v\nhint: set %s to the directory of nr-gnb, nr-ue and nr-cli", err, variable)
		}
	}
	stopped, _ := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	if !Inside() {
		os.Exit(isolate(stopped))
	}
	s := &session{}
	body(stopped, s)
	s.exit()
}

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

// isolate runs this program again in namespaces, and returns its exit status.
func isolate(stopped context.Context) int {
	cmd := Isolated(os.Args[1:]...)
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
