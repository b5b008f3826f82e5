package network

import (
	"time"

	"github.com/prometheus/procfs"
)

// Direction is the way that a transfer's data goes.
type Direction string

// The two directions.
const (
	Uplink   Direction = "uplink"
	Downlink Direction = "downlink"
)

// Directions has both.
var Directions = []Direction{Uplink, Downlink}

// Transfer is iperf3 between a UE and the [Server].
type Transfer struct {
	client, server *Process
	stop           chan struct{}
	result         chan Progress
}

// Progress is what the receiving iperf3 got.
type Progress struct {
	BitsPerSecond float64
	// LongestStall is the longest time for which it read nothing.
	LongestStall time.Duration
}

// StartTransfer runs iperf3, with further arguments, and returns once data arrives.
func (u *UE) StartTransfer(way Direction, args ...string) *Transfer {
	n := u.network
	n.t.Helper()
	u.Route()
	t := &Transfer{stop: make(chan struct{}), result: make(chan Progress, 1)}
	t.server = n.spawn("iperf3-server", nil, "nsenter", n.Server.inside("iperf3", "--server", "--forceflush")...)
	t.server.AwaitLog("Server listening")

	args = append(args, "--client", ServerAddress, "--time", "240", "--forceflush")
	if way == Downlink {
		args = append(args, "--reverse")
	}
	t.client = n.spawn("iperf3-client", nil, "iperf3", args...)
	receiver := t.server.proc()
	if way == Downlink {
		receiver = t.client.proc()
	}
	const beyondItsOwnFiles = 1 << 20
	n.Await("iperf3 to receive", func() bool { return bytesRead(receiver) > beyondItsOwnFiles })
	go t.watch(receiver)
	return t
}

// bytesRead is the kernel's count. iperf3's own reports are too far apart to show a stall of 100 ms.
func bytesRead(proc procfs.Proc) uint64 {
	io, _ := proc.IO() // a process that has gone reads no more, which is a stall
	return io.RChar
}

func (t *Transfer) watch(receiver procfs.Proc) {
	var progress Progress
	start, first := time.Now(), bytesRead(receiver)
	lastChange, last := start, first
	for ticks := time.Tick(2 * time.Millisecond); ; {
		select {
		case <-t.stop:
			progress.BitsPerSecond = 8 * float64(last-first) / time.Since(start).Seconds()
			t.result <- progress
			return
		case <-ticks:
		}
		// Only a look that finds nothing new counts, so that the watcher's own delay is no stall.
		if looked, read := time.Now(), bytesRead(receiver); read > last {
			lastChange, last = time.Now(), read
		} else {
			progress.LongestStall = max(progress.LongestStall, looked.Sub(lastChange))
		}
	}
}

// Finish ends the transfer.
func (t *Transfer) Finish() Progress {
	close(t.stop)
	progress := <-t.result
	t.client.Kill()
	t.server.Kill()
	return progress
}
