// Package outbox is what the gNB's and the UE's state machines have in common:
// collecting actions, holding events back, and drawing secrets.
package outbox

import (
	"bytes"
	"fmt"
	"io"

	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Outbox collects the actions that answer one event.
type Outbox struct{ actions []prim.Message }

// Add appends an action.
func (o *Outbox) Add(action prim.Message) { o.actions = append(o.actions, action) }

// Take hands the actions to the caller, who may raise more events meanwhile.
func (o *Outbox) Take() (actions []prim.Message) {
	actions, o.actions = o.actions, nil
	return actions
}

// maxHeld covers a handover's gap at a few thousand packets a second.
const maxHeld = 64

// Queue holds events until a key is in place. Beyond its bound it drops them,
// as a full radio buffer would.
type Queue struct{ events []prim.Message }

// Hold keeps a copy of event.
func (q *Queue) Hold(event prim.Message) {
	if len(q.events) < maxHeld {
		event.Data, event.Container = bytes.Clone(event.Data), bytes.Clone(event.Container)
		q.events = append(q.events, event)
	}
}

// Replay empties the queue into handle, which may hold an event again.
func (q *Queue) Replay(handle func(prim.Message)) {
	events := q.events
	q.events = nil
	for _, event := range events {
		handle(event)
	}
}

// Secret draws a token or a nonce. Like crypto/rand it panics on failure,
// since nothing safe can be done without randomness.
func Secret(random io.Reader) (secret [16]byte) {
	if _, err := io.ReadFull(random, secret[:]); err != nil {
		panic(fmt.Errorf("reading randomness: %w", err))
	}
	return secret
}
