// Package prim defines the service primitives between Cellproof's state
// machines (gnbext, ueext) and the gNB or UE that hosts them.
//
// The host owns the radio, the sockets and the ASN.1 of RRC and NGAP. It turns
// what happens into events, and carries out the actions that come back, in
// order. It may raise further events while it does so. Both are a [Message]:
// one flat struct, so that a C caller sees the same interface.
//
// A kind named after a 3GPP message means "this arrived" as an event, and
// "send this" as an action. To send an RRC message, the host encodes it and
// raises Send on the signalling bearer.
package prim

import (
	"encoding/binary"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Signalling is the bearer of RRC messages on the DCCH. Bearers 1 to MaxBearer
// carry the user packets of the PDU session with that ID.
const (
	Signalling = 0
	MaxBearer  = 15
)

// FirstAdmittedUE is the first UE number that gnbext gives to an incoming
// handover. The host's own numbers stay below it, and above zero.
const FirstAdmittedUE = 1 << 30

// UserInactivity is the Name of the Notice, and of the NGReleaseRequest, with
// which a gNB's inactivity timer sends a UE to idle.
const UserInactivity = "user-inactivity"

// ReleasedByCore is the Name of an NGReleaseCommand with the cause "release due to
// 5GC-generated reason". A source knows by it that its UE has not reached the target.
const ReleasedByCore = "released-by-core"

// Cell is a cell's identity with its physical layer, which K_gNB* is bound to.
type Cell struct {
	ident.Cell
	PCI   uint16
	ARFCN uint32
}

// Message is an event or an action. Each [Kind] says which fields it uses.
// A state machine copies what it keeps of an event.
type Message struct {
	Kind Kind
	// UE is the gNB's number for a UE context. At a gNB, every kind that
	// concerns one UE has it.
	UE uint32
	// Peer names the other end. At a UE it is the host's non-zero number for
	// one transmitter: two that claim the same cell are two peers. At a gNB
	// it is the gNB ID of an Xn neighbour; or, in N2Up, N2Down, NG Setup,
	// NGPrivate, RRCSetupComplete, NGHandoverRequest and Admitted, the host's
	// number for an AMF, which may be zero.
	Peer   uint64
	Cell   Cell
	Bearer uint8
	NCC    uint8
	// Power is a received level in dBm.
	Power int32
	Key   [32]byte
	Data  []byte
	// Container is opaque to the host: our IE on N2, lateNonCriticalExtension
	// on RRC. When it is empty, the message has none.
	Container []byte
	// Name and Text describe a Notice.
	Name, Text string
}

// BearerCounts is where one bearer stood at the source when the UE was told to
// go: the next COUNT to be received, and the next to be sent.
type BearerCounts struct {
	Bearer           uint8
	Uplink, Downlink uint32
}

const bearerCountsSize = 9

// Append adds the counts to a list: the three fields, big-endian.
func (c BearerCounts) Append(list []byte) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(append(list, c.Bearer), c.Uplink), c.Downlink)
}

// ParseBearerCounts reads a list. A short last entry is left out.
func ParseBearerCounts(list []byte) (counts []BearerCounts) {
	for ; len(list) >= bearerCountsSize; list = list[bearerCountsSize:] {
		counts = append(counts, BearerCounts{list[0], binary.BigEndian.Uint32(list[1:]), binary.BigEndian.Uint32(list[5:])})
	}
	return counts
}
