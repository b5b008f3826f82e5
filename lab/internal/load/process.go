package load

import (
	"fmt"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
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
