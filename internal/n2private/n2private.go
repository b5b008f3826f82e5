// Package n2private tells apart what an AMF sends a gNB in an NGAP Private Message.
// The container has no field that says so.
package n2private

import "github.com/free5gc/amf/cellproof/protocol/wire"

// Kind is what a container from the AMF is for.
type Kind int

const (
	// KeyAnswer grants or refuses a request for cell keys.
	KeyAnswer Kind = iota
	// Announcement has the AMF's defences and its challenge, as its NG Setup Response does.
	Announcement
	// HeadStart has the token of a UE that is recovering from a rogue.
	HeadStart
)

// KindOf looks for a head start first, as that names defences too: the UE's.
func KindOf(message *wire.Container) Kind {
	switch {
	case !message.Token.IsZero():
		return HeadStart
	case message.Defences != 0 && message.Sequence == 0:
		return Announcement
	}
	return KeyAnswer
}
