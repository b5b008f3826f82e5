package traffic

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
)

// datagramSize is that of ping's payload.
const datagramSize = 56

// Tally is what became of the datagrams of a flow.
type Tally struct {
	Sent    int `json:"sent"`
	Lost    int `json:"lost"`
	Doubled int `json:"doubled"`
	// Reordered ones came after a later one.
	Reordered int `json:"reordered"`
	// LongestStall is the longest wait between two arrivals, in seconds.
	LongestStall float64 `json:"longestStallSeconds"`
}

// Add counts another flow in.
func (t *Tally) Add(other Tally) {
	t.Sent, t.Lost = t.Sent+other.Sent, t.Lost+other.Lost
	t.Doubled, t.Reordered = t.Doubled+other.Doubled, t.Reordered+other.Reordered
	t.LongestStall = max(t.LongestStall, other.LongestStall)
}

// Flawless reports that each datagram came once, and in its turn.
func (t Tally) Flawless() bool { return t.Lost+t.Doubled+t.Reordered == 0 }

// Flow is numbered UDP datagrams from one host to another.
type Flow struct {
	sender, receiver net.Conn
	// arrival has a value after any datagram has come.
	arrival chan struct{}

	mu      sync.Mutex
	tally   Tally
	missing map[uint64]bool // sent and not yet seen
	highest uint64
	stalls  stallMeter
}

// OpenFlow has sent nothing yet.
func OpenFlow(from, to *Host) (*Flow, error) {
	receiver, err := to.network.ListenUDPAddrPort(netip.AddrPortFrom(to.addr, 0))
	if err != nil {
		return nil, err
	}
	sender, err := from.network.DialUDPAddrPort(netip.AddrPort{}, netip.AddrPortFrom(to.addr, uint16(receiver.LocalAddr().(*net.UDPAddr).Port)))
	if err != nil {
		return nil, errors.Join(err, receiver.Close())
	}
	f := &Flow{sender: sender, receiver: receiver, arrival: make(chan struct{}, 1), missing: map[uint64]bool{}}
	go f.receive()
	return f, nil
}

// Send sends the next datagram. One that the stack refuses counts as lost.
func (f *Flow) Send() {
	f.mu.Lock()
	f.tally.Sent++
	number := uint64(f.tally.Sent)
	f.missing[number] = true
	f.mu.Unlock()
	datagram := make([]byte, datagramSize)
	binary.BigEndian.PutUint64(datagram, number)
	_, _ = f.sender.Write(datagram)
}

// SendEvery sends one datagram at once, and then one each period until ctx ends.
func (f *Flow) SendEvery(ctx context.Context, period time.Duration) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		f.Send()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (f *Flow) receive() {
	for datagram := make([]byte, datagramSize); ; {
		if _, err := f.receiver.Read(datagram); err != nil {
			return
		}
		f.count(binary.BigEndian.Uint64(datagram))
		signal(f.arrival)
	}
}

func (f *Flow) count(number uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case !f.missing[number]:
		f.tally.Doubled++
		return
	case number < f.highest:
		f.tally.Reordered++
	}
	delete(f.missing, number)
	f.highest = max(f.highest, number)
	f.tally.LongestStall = f.stalls.progress()
}

// Finish waits for the datagrams under way, and closes the flow. Once the last
// one has come, it waits only a little for any that it overtook.
func (f *Flow) Finish(ctx context.Context, patience time.Duration) Tally {
	const stragglers = 200 * time.Millisecond
	defer func() { _, _ = f.sender.Close(), f.receiver.Close() }()
	for {
		f.mu.Lock()
		tally := f.tally
		if tally.Lost = len(f.missing); f.highest == uint64(tally.Sent) {
			patience = min(patience, stragglers)
		}
		f.mu.Unlock()
		if tally.Lost == 0 {
			return tally
		}
		select {
		case <-f.arrival:
		case <-ctx.Done():
			return tally
		case <-time.After(patience):
			return tally
		}
	}
}

// stallMeter finds the longest time between two steps forward.
type stallMeter struct {
	last    time.Time
	longest time.Duration
}

// progress notes a step, and returns the longest stall so far in seconds.
func (m *stallMeter) progress() float64 {
	now := time.Now()
	if !m.last.IsZero() {
		m.longest = max(m.longest, now.Sub(m.last))
	}
	m.last = now
	return m.longest.Seconds()
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
