// Package delay makes the lab's links take time: a [Line] for messages, and a
// [Relay] for TCP connections.
package delay

import (
	"context"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// capacity is the most that a Line has under way. A sender then waits, as at a full link.
const capacity = 1 << 16

// Line runs functions in the order sent, each a fixed time after it was sent.
type Line struct {
	delay time.Duration
	queue chan entry
	done  <-chan struct{}
}

type entry struct {
	due    time.Time
	arrive func()
}

// NewLine runs until ctx ends, and then drops what is under way.
func NewLine(ctx context.Context, delay time.Duration) (*Line, error) {
	// Go's own timers are up to a millisecond late in an idle process.
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a link's timer: %w", err)
	}
	l := &Line{delay: delay, queue: make(chan entry, capacity), done: ctx.Done()}
	go l.run(ctx, fd)
	return l, nil
}

// Send may be called from any goroutine. arrive must not block.
func (l *Line) Send(arrive func()) {
	select {
	case l.queue <- entry{time.Now().Add(l.delay), arrive}:
	case <-l.done:
	}
}

func (l *Line) run(ctx context.Context, fd int) {
	timer := os.NewFile(uintptr(fd), "timer")
	defer func() { _ = timer.Close() }()
	context.AfterFunc(ctx, func() { _ = timer.SetReadDeadline(time.Now()) })
	for expirations := make([]byte, 8); ; {
		select {
		case <-l.done:
			return
		case next := <-l.queue:
			for left := time.Until(next.due); left > 0; left = time.Until(next.due) {
				if unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(left.Nanoseconds())}, nil) != nil {
					time.Sleep(left)
				} else if _, err := timer.Read(expirations); err != nil {
					return
				}
			}
			next.arrive()
		}
	}
}

// crossing returns a channel that is closed one delay from now.
func (l *Line) crossing() <-chan struct{} {
	arrived := make(chan struct{})
	l.Send(func() { close(arrived) })
	return arrived
}

// await reports false if the line has ended first.
func (l *Line) await(crossing <-chan struct{}) bool {
	select {
	case <-crossing:
		return true
	case <-l.done:
		return false
	}
}
