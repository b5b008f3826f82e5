package network

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
)

// Process is a program that runs until the network's end.
type Process struct {
	network *Network
	name    string
	// LogFile has its standard output and error.
	LogFile string

	cmd    *exec.Cmd
	exited chan struct{}
	// ended is set once its exit is no longer a failure.
	ended bool
}

func (n *Network) spawn(name string, env []string, program string, args ...string) *Process {
	n.t.Helper()
	log, err := os.CreateTemp(n.Dir, name+"-*.log")
	n.must(err)
	defer log.Close() //nolint:errcheck // the child has its own descriptor

	p := &Process{network: n, name: name, LogFile: log.Name(), cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = n.Dir, append(os.Environ(), env...), log, log
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM, Setpgid: true}
	n.must(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // ProcessState has the result
		close(p.exited)
	}()
	n.processes = append(n.processes, p)
	return p
}

// Running reports whether the process has yet to end.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Log returns what the process has written so far.
func (p *Process) Log() string {
	log, err := os.ReadFile(p.LogFile)
	p.network.must(err)
	return string(log)
}

// Count returns how often text is in the log.
func (p *Process) Count(text string) int { return strings.Count(p.Log(), text) }

// AwaitLog waits for a line of the log that has text, and returns it.
func (p *Process) AwaitLog(text string) string {
	p.network.t.Helper()
	return p.network.awaitLine(p.LogFile, text)
}

// Freeze holds the process up, as an overloaded machine might, until thaw is called.
func (p *Process) Freeze() (thaw func()) {
	_ = p.cmd.Process.Signal(syscall.SIGSTOP) // if it has gone, the network reports that
	return func() { _ = p.cmd.Process.Signal(syscall.SIGCONT) }
}

func (p *Process) proc() procfs.Proc {
	p.network.t.Helper()
	proc, err := procfs.NewProc(p.cmd.Process.Pid)
	p.network.must(err)
	return proc
}

// PeakMemory returns the most bytes that the process has had resident.
func (p *Process) PeakMemory() uint64 {
	p.network.t.Helper()
	status, err := p.proc().NewStatus()
	p.network.must(err)
	return status.VmHWM
}

// Load watches the process for a while, and returns the share of a core that it used.
func (p *Process) Load(while time.Duration) float64 {
	p.network.t.Helper()
	used := func() float64 {
		stat, err := p.proc().Stat()
		p.network.must(err)
		return stat.CPUTime()
	}
	before, start := used(), time.Now()
	time.Sleep(while)
	return (used() - before) / time.Since(start).Seconds()
}

// Stop ends the process in good order.
func (p *Process) Stop() { p.end(syscall.SIGTERM) }

// Kill ends the process as a power cut would.
func (p *Process) Kill() { p.end(syscall.SIGKILL) }

// AwaitExit waits for a process that is expected to end, and returns its status.
func (p *Process) AwaitExit() int {
	p.network.t.Helper()
	p.ended = true
	p.network.Await(p.name+" to exit", func() bool { return !p.Running() })
	return p.cmd.ProcessState.ExitCode()
}

func (p *Process) end(signal syscall.Signal) {
	p.ended = true
	_ = p.cmd.Process.Signal(signal) // it may have gone already
	select {
	case <-p.exited:
	case <-time.After(5 * time.Second):
		_ = p.cmd.Process.Kill()
		<-p.exited
	}
}

// died reports an exit that nobody asked for.
func (p *Process) died() bool { return !p.ended && !p.Running() }

func tail(file string) string {
	const lines = 40
	log, _ := os.ReadFile(file) // this is for a test that has failed already
	all := strings.SplitAfter(string(log), "\n")
	return "--- " + filepath.Base(file) + "\n" + strings.Join(all[max(0, len(all)-lines):], "")
}
