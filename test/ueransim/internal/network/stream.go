package network

import (
	"fmt"
	"regexp"
	"strconv"
	"syscall"
	"time"
)

// Stream is ping(8) running through a UE. An echo makes both trips, so it shows
// a fault in either direction.
type Stream struct{ *Process }

// Tally is what became of a stream's packets.
type Tally struct {
	Sent, Lost, Doubled, Reordered int
	LongestGap                     time.Duration
}

// StartPing runs ping with further arguments, until it is stopped.
func (u *UE) StartPing(args ...string) *Process {
	u.network.t.Helper()
	return u.network.spawn("ping", nil, "ping", append(args, "-n", "-I", u.Device(), pingTarget)...)
}

// StartStream returns once the first packet is answered.
func (u *UE) StartStream(interval time.Duration) Stream {
	u.network.t.Helper()
	s := Stream{u.StartPing("-D", "-i", fmt.Sprint(interval.Seconds()))}
	s.AwaitLog("icmp_seq=")
	return s
}

// Finish waits for some more answers, so that a loss just before shows as a gap, and ends the stream.
func (s Stream) Finish() Tally {
	s.network.t.Helper()
	const more = 50
	before := s.Count("icmp_seq=")
	s.network.Await("the stream to go on", func() bool { return s.Count("icmp_seq=") > before+more })
	s.end(syscall.SIGINT)
	return tally(s.Log())
}

var replyLine = regexp.MustCompile(`\[([\d.]+)\] \d+ bytes from .*icmp_seq=(\d+)`)

func tally(log string) (t Tally) {
	answered, previous := map[int]bool{}, 0.0
	for _, reply := range replyLine.FindAllStringSubmatch(log, -1) {
		// The pattern admits only numbers.
		at, _ := strconv.ParseFloat(reply[1], 64)
		number, _ := strconv.Atoi(reply[2])
		if answered[number] {
			t.Doubled++
		} else if number < t.Sent {
			t.Reordered++
		}
		if previous != 0 {
			t.LongestGap = max(t.LongestGap, time.Duration((at-previous)*float64(time.Second)).Round(time.Millisecond))
		}
		answered[number], t.Sent, previous = true, max(t.Sent, number), at
	}
	t.Lost = t.Sent - len(answered)
	return t
}
