// Package transcript sums up what has passed between a UE and a cell before AS
// security. The cell signs the AMF's unprotected answers over it, which tells the
// UE that a real cell got exactly its request, with its fresh challenge, and that
// this is the answer.
package transcript

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Transcript starts as zeros at RRC setup. Each direction has a sum of its own, as
// two messages may cross.
type Transcript struct{ uplink, downlink [sha256.Size]byte }

// Add takes in one uplink message: its container and its NAS message.
func (t *Transcript) Add(container, nas []byte) {
	t.uplink = sha256.Sum256(slices.Concat(t.uplink[:], binary.BigEndian.AppendUint32(nil, uint32(len(container))), container, nas))
}

// With takes in one answer, and returns what the cell signs. Earlier
// answers count too: a UE that responds to a replayed challenge draws a real
// reject. A release has no NAS message, and a cause if it is the gNB's own.
func (t *Transcript) With(cause wire.Cause, nas []byte) []byte {
	t.downlink = sha256.Sum256(slices.Concat(t.downlink[:], []byte{byte(cause)}, nas))
	return slices.Concat(t.uplink[:], t.downlink[:])
}
