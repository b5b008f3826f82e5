// Package transcript sums up what a UE has sent before AS security. A cell signs
// the AMF's unprotected answers over it, which tells the UE that a real cell got
// exactly its request, with its fresh challenge, and that this is the answer.
package transcript

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Transcript starts as zeros at RRC setup.
type Transcript [sha256.Size]byte

// Add takes in one uplink message: its container and its NAS message.
func (t *Transcript) Add(container, nas []byte) {
	input := binary.BigEndian.AppendUint32(t[:], uint32(len(container)))
	*t = sha256.Sum256(append(append(input, container...), nas...))
}

// With returns what the cell signs. A release has no NAS message, and has a cause
// if it is the gNB's own.
func (t Transcript) With(cause wire.Cause, nas []byte) []byte {
	return append(append(t[:], byte(cause)), nas...)
}
