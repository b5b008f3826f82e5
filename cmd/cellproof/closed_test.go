package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func openTerminal() (reader, terminal *os.File, err error) {
	if reader, err = os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0); err != nil {
		return nil, nil, err
	}
	number, err := unix.IoctlGetInt(int(reader.Fd()), unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(int(reader.Fd()), unix.TIOCSPTLCK, 0)
	}
	if err == nil {
		terminal, err = os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|syscall.O_NOCTTY, 0)
	}
	return reader, terminal, err
}

func TestAClosedPipeOrTerminalLeavesNoKeysBehind(t *testing.T) {
	// Tests run under nohup would pass that on to the lab, which then stays when its terminal goes.
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	for name, c := range map[string]struct {
		open func() (reader, writer *os.File, err error)
		step string
	}{
		"pipe":     {os.Pipe, "{do: repeat, times: 6000, steps: {do: wait, for: 100ms}}"},
		"terminal": {openTerminal, "{do: wait, for: 10m}"}, // which writes nothing more
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario := filepath.Join(t.TempDir(), "long.yaml")
			if err := os.WriteFile(scenario, []byte("gnbs: {name: a}\nsteps: "+c.step), 0o600); err != nil {
				t.Fatal(err)
			}
			temporary, err := os.MkdirTemp("", "") // short enough for the lab's sockets
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = os.RemoveAll(temporary) })
			reader, writer, err := c.open()
			if err != nil {
				t.Fatal(err)
			}
			lab := exec.CommandContext(t.Context(), "cellproof", "lab", "run", scenario)
			lab.Env, lab.Stdout, lab.Stderr = append(os.Environ(), "TMPDIR="+temporary), writer, writer
			lab.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: name == "terminal", Ctty: 1}
			if err := lab.Start(); err != nil {
				t.Fatal(err)
			}
			_ = writer.Close()
			line, err := bufio.NewReader(reader).ReadString('\n')
			keys, _ := filepath.Glob(temporary + "/*/root.yaml")
			if !strings.Contains(line, "wait for=") || len(keys) != 1 {
				t.Fatalf("the lab said %q (%v), and has the keys %v", line, err, keys)
			}
			_ = reader.Close()
			defer time.AfterFunc(time.Minute, func() { _ = lab.Process.Kill() }).Stop()
			err = lab.Wait()
			if left, _ := os.ReadDir(temporary); len(left) > 0 || lab.ProcessState.ExitCode() != 1 {
				t.Errorf("the lab ended with %v, and left %v", err, left)
			}
		})
	}
}
