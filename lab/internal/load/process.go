package load

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

// process is a process ID. The usage of 0 is nothing.
type process int

type usage struct {
	// cpu is the user and system time of all threads since the start.
	cpu time.Duration
	rss int
}

func (p process) usage() (usage, error) {
	if p == 0 {
		return usage{}, nil
	}
	proc, err := procfs.NewProc(int(p))
	var stat procfs.ProcStat
	if err == nil {
		stat, err = proc.Stat()
	}
	// This is clock_getcpuclockid(3). /proc has the time only in steps of 10 ms.
	const schedulerClock = 2
	var cpu unix.Timespec
	if err == nil {
		err = unix.ClockGettime(^int32(p)<<3|schedulerClock, &cpu)
	}
	if err != nil {
		return usage{}, fmt.Errorf("the AMF's process %d is not running: %w", p, err)
	}
	return usage{time.Duration(cpu.Nano()), stat.ResidentMemory()}, nil
}

// serves returns an error unless p is what listens on the AMF's N2. Any other
// process would give figures too, and wrong ones.
func (p process) serves(amf *deploy.AMF) error {
	if amf.Socket == "" {
		return p.listensOnSCTP("/proc", amf.SCTP.Port())
	}
	listener, err := listenerOf(amf.Socket)
	switch {
	case err != nil:
		return fmt.Errorf("the AMF's N2: %w", err)
	case listener == 0:
		return fmt.Errorf("--amf-pid is %d, and the AMF on %s is in a namespace whose processes cannot be seen from here", p, amf.Socket)
	case listener != p:
		return fmt.Errorf("--amf-pid is %d, and the AMF on %s is process %d", p, amf.Socket, listener)
	}
	return nil
}

func listenerOf(socket string) (process, error) {
	conn, err := net.DialUnix("unixpacket", nil, &net.UnixAddr{Name: socket})
	if err != nil {
		return 0, err
	}
	defer func() { _ = conn.Close() }()
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	var peer *unix.Ucred
	closed := raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	if err = errors.Join(closed, err); err != nil {
		return 0, err
	}
	return process(peer.Pid), nil
}

// listensOnSCTP looks for the port among the endpoints of p's network namespace, and
// for that endpoint among its files. Another user's files are hidden, so then its
// command line must name an AMF.
func (p process) listensOnSCTP(root string, port uint16) error {
	procs, err := procfs.NewFS(root)
	if err != nil {
		return err
	}
	proc, err := procs.Proc(int(p))
	if err != nil {
		return err
	}
	files, err := proc.FileDescriptorTargets()
	command, _ := proc.CmdLine()
	named := errors.Is(err, fs.ErrPermission) && strings.Contains(strings.Join(command, " "), "amf")
	endpoints, _ := os.ReadFile(fmt.Sprintf("%s/%d/net/sctp/eps", root, p)) // absent if the kernel has no SCTP
	const portColumn, inodeColumn = 5, 7
	for line := range strings.Lines(string(endpoints)) {
		columns := strings.Fields(line)
		if len(columns) > inodeColumn && columns[portColumn] == strconv.Itoa(int(port)) &&
			(named || slices.Contains(files, "socket:["+columns[inodeColumn]+"]")) {
			return nil
		}
	}
	return fmt.Errorf("--amf-pid is %d, and that process does not listen on SCTP port %d\nhint: `ss -Slp` shows which one does", p, port)
}
