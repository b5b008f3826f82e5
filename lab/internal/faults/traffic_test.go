package faults

import (
	"errors"
	"fmt"

	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// inactivityTimeouts is the gNBs' inactivity timer, in token timers.
const inactivityTimeouts = 8

// ping is the traffic that a bench's UE has all the time: a slow stream, and one more
// at each message of a flow, so that every step has packets in flight. It runs on the loop.
func (b *bench) ping() {
	if !b.silent && struggling.Load() == 0 {
		b.ue.Ping()
	}
}

// watchOrder holds until the UE is next served. A fault may cost packets, but must
// not double or reorder one. It runs on the loop.
func (b *bench) watchOrder() {
	var last uint16
	b.silent = false
	b.ue.OnReply = func(sequence uint16) {
		if last != 0 && int16(sequence-last) <= 0 {
			b.broken = errors.Join(b.broken, fmt.Errorf("ping %d was answered after ping %d", sequence, last))
		}
		last = sequence
	}
}

// idle leaves the UE idle until resume, or a flow starts.
func (b *bench) idle() error {
	b.Do(func() { b.silent = true })
	return b.Idle(b.ue)
}

// resume starts the traffic again, and waits for service.
func (b *bench) resume() error {
	b.Do(func() { b.silent = false })
	return b.served()
}

// outwaitWrongTunnel is for a fault that no party can notice: the SMF has a wrong
// tunnel, or none. The user gives up, and the inactivity timer ends the connection.
func (b *bench) outwaitWrongTunnel() {
	answered := false
	b.Do(func() {
		b.silent = true
		sent := b.ue.Ping()
		b.ue.OnReply = func(sequence uint16) { answered = answered || sequence == sent }
	})
	b.Await(world.Patience, func() bool {
		g, rnti := world.ServingGNB(b.ue)
		return answered || g == nil || !g.Has(rnti)
	})
}
