package deploy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	startLimit = 60 * time.Second
	stopLimit  = 15 * time.Second
	startPoll  = 5 * time.Millisecond
)

// AMF is one AMF, and its process if the lab started it.
type AMF struct {
	Name string
	ID   ident.AMF
	TAC  uint32
	// Socket is N2's Unix socket. If it is empty, gNBs connect to SCTP.
	Socket    string
	SCTP, SBI netip.AddrPort
	// StatusSocket and SettingsFile are empty for a stock AMF.
	StatusSocket, SettingsFile string
	Log                        string
	// Issues is set if the AMF issues cell keys.
	Issues bool

	program   string
	arguments []string
	process   *os.Process
	exited    chan error
}

// Dial opens an N2 association. Any goroutine may call it.
func (a *AMF) Dial() (n2link.Link, error) {
	if a.Socket != "" {
		return n2link.DialUnix(a.Socket)
	}
	return n2link.DialSCTP(a.SCTP.Addr().String(), int(a.SCTP.Port()))
}

// Status asks the AMF about itself. One without a status socket reports nothing.
func (a *AMF) Status() (status.Report, error) {
	if a.StatusSocket == "" {
		return status.Report{}, nil
	}
	return status.Read(a.StatusSocket)
}

// Ready returns why an AMF of the deployment is not, or nil.
func (d *Deployment) Ready() error {
	for _, a := range d.AMFs {
		report, err := a.Status()
		if err = cmp.Or(err, report.Ready(time.Now())); err != nil {
			return fmt.Errorf("%s: %w", a.Name, err)
		}
	}
	return nil
}

// PID returns the process's ID, or 0 if there is none.
func (a *AMF) PID() int {
	if a.process == nil {
		return 0
	}
	return a.process.Pid
}

// Start runs the process, and waits until it serves its SBI, which comes last.
func (a *AMF) Start(ctx context.Context) error {
	if a.program == "" {
		return fmt.Errorf("the lab did not start %s, and cannot start it again", a.Name)
	}
	if a.process != nil {
		return nil
	}
	if err := a.launch(); err != nil {
		return fmt.Errorf("starting the AMF: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	for {
		if conn, err := net.Dial("tcp", a.SBI.String()); err == nil {
			return conn.Close()
		}
		select {
		case err := <-a.exited:
			a.process = nil
			return fmt.Errorf("the AMF ended at its start (%v):\n%s", err, a.LogTail())
		case <-ctx.Done():
			return fmt.Errorf("waiting for the AMF: %w\n%s", ctx.Err(), a.LogTail())
		case <-time.After(startPoll):
		}
	}
}

func (a *AMF) launch() error {
	log, err := os.OpenFile(a.Log, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := exec.Command(a.program, a.arguments...)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "CELLPROOF_CONFIG=") || strings.HasPrefix(v, "CELLPROOF_HEALTH=")
	})
	// Its own group keeps Ctrl-C for the lab, which stops things in order. The
	// death signal covers a lab that is killed, and is tied to the thread.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	started, exited := make(chan error), make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		err := cmd.Start()
		if started <- err; err == nil {
			exited <- cmd.Wait()
		}
	}()
	if err := <-started; err != nil {
		return err
	}
	a.process, a.exited = cmd.Process, exited
	return nil
}

// Stop sends SIGTERM, and reports an AMF that does not end cleanly, or had died.
func (a *AMF) Stop() error {
	if a.process == nil {
		return nil
	}
	_ = a.process.Signal(syscall.SIGTERM) // if it has died, exited says how
	select {
	case err := <-a.exited:
		if a.process = nil; err != nil {
			return fmt.Errorf("the AMF did not end cleanly (%w):\n%s", err, a.LogTail())
		}
		return nil
	case <-time.After(stopLimit):
		a.Kill()
		return errors.New("the AMF ignored SIGTERM, and was killed")
	}
}

// Kill is kill -9.
func (a *AMF) Kill() {
	if a.process != nil {
		_ = a.process.Kill()
		<-a.exited
		a.process = nil
	}
}

// LogTail returns the last lines of the log.
func (a *AMF) LogTail() string { return tail(a.Log) }

func tail(logFile string) string {
	log, _ := os.ReadFile(logFile)
	lines := strings.Split(strings.TrimSpace(string(log)), "\n")
	return strings.Join(lines[max(len(lines)-15, 0):], "\n")
}
