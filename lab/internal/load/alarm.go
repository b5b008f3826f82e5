package load

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Alarm wakes its goroutine on time. Go's own timers are up to a millisecond
// late in an idle process, which is as long as a whole handover.
type Alarm struct {
	fd   int
	file *os.File
}

// NewAlarm opens a timerfd.
func NewAlarm() (*Alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a timer: %w", err)
	}
	return &Alarm{fd, os.NewFile(uintptr(fd), "timer")}, nil
}

// Sleep returns at once unless d is above zero.
func (a *Alarm) Sleep(d time.Duration) error {
	if d <= 0 {
		return nil
	}
	if err := unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(d.Nanoseconds())}, nil); err != nil {
		return fmt.Errorf("setting a timer: %w", err)
	}
	var expirations [8]byte
	_, err := a.file.Read(expirations[:])
	return err
}

// Close frees the timer.
func (a *Alarm) Close() { _ = a.file.Close() }
