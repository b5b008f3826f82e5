// Package outbox is what the gNB's and the UE's state machines have in common:
// collecting actions, holding events back, and drawing secrets.
package outbox

import (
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

// Secret draws a token or a nonce. Like crypto/rand it panics on failure,
// since nothing safe can be done without randomness.
func Secret(random io.Reader) (secret [16]byte) {
	if _, err := io.ReadFull(random, secret[:]); err != nil {
		panic(fmt.Errorf("reading randomness: %w", err))
	}
	return secret
}
