package outbox

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	// maxSignalling bounds the events of a Queue that are not user packets.
	maxSignalling = 64
	// defaultPackets covers a handover's gap at a few thousand packets a second.
	defaultPackets = 64
	// HostPackets is the bound that Cellproof's own hosts set. It covers a
	// rogue's detour of one second at 8,000 packets a second, or the 6 MiB to
	// which Linux lets a TCP window grow.
	HostPackets = 8192
)

// Budget is how many more bytes of user packets some queues may hold together.
type Budget struct{ Bytes int }

// Queue holds events back, in order. User packets and signalling each have a
// bound of their own, so that neither crowds the other out.
type Queue struct {
	// Packets bounds the user packets. Zero means 64.
	Packets int
	// Shared, if set, bounds their bytes too.
	Shared *Budget

	events        []prim.Message
	packets, size int
}

// Hold keeps a copy of event. It reports false if there is no room for it.
func (q *Queue) Hold(event prim.Message) bool {
	if !q.makeRoom(event) {
		return false
	}
	event.Data, event.Container = bytes.Clone(event.Data), bytes.Clone(event.Container)
	q.events = append(q.events, event)
	return true
}

func (q *Queue) makeRoom(event prim.Message) bool {
	if event.Bearer == prim.Signalling {
		return len(q.events)-q.packets < maxSignalling
	}
	if q.packets >= cmp.Or(q.Packets, defaultPackets) {
		return false
	}
	if q.Shared != nil {
		if q.Shared.Bytes < len(event.Data) {
			return false
		}
		q.Shared.Bytes -= len(event.Data)
	}
	q.packets, q.size = q.packets+1, q.size+len(event.Data)
	return true
}

// All shows the events, and keeps them.
func (q *Queue) All() iter.Seq[prim.Message] { return slices.Values(q.events) }

// Waiting counts the user packets.
func (q *Queue) Waiting() int { return q.packets }

// Clear drops the events, and keeps the bounds.
func (q *Queue) Clear() {
	if q.Shared != nil {
		q.Shared.Bytes += q.size
	}
	q.events, q.packets, q.size = nil, 0, 0
}

// Replay empties the queue into handle, which may hold an event again.
func (q *Queue) Replay(handle func(prim.Message)) {
	events := q.events
	q.Clear()
	for _, event := range events {
		handle(event)
	}
}
