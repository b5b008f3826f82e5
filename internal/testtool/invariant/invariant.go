// Package invariant states, once, what must hold for a UE under the policy
// require, whatever is done to its messages. The search in test/explore and the
// fault sweeps of the lab and of UERANSIM tell a [Watch] what they see.
package invariant

import (
	"fmt"

	"github.com/free5gc/nas"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
)

// Name is one invariant.
type Name string

const (
	// KeyStream: no key, bearer, direction and COUNT is used twice.
	KeyStream Name = "key-stream"
	// UserPacket: none is plain, none is forged, and no attacker reads one.
	UserPacket Name = "user-packet"
	// LivePath: no cell is trusted without a live path to a real one.
	LivePath Name = "live-path"
	// UnprovedCell: such a cell gets no permanent identity, and no belief in a reject.
	UnprovedCell Name = "unproved-cell"
	// Context: the UE loses neither its context nor its session.
	Context Name = "context"
	// Report: no cell is reported that nobody impersonated.
	Report Name = "report"
	// Service: it returns when the attacker leaves.
	Service Name = "service"
)

// Broken is an invariant that did not hold.
type Broken struct {
	Name   Name
	Detail string
}

func (b *Broken) Error() string { return fmt.Sprintf("invariant %s is broken: %s", b.Name, b.Detail) }

// Watch keeps the first invariant that breaks. Its zero value is ready. It is not
// safe for concurrent use.
type Watch struct {
	// Only, if set, is the one invariant that counts.
	Only Name

	broken       *Broken
	streams      testtool.Freshness
	impersonated map[ident.Cell]bool
}

// Broken returns the invariant that broke first, or nil.
func (w *Watch) Broken() *Broken { return w.broken }

// Take returns the invariant that broke first, or nil, and forgets it.
func (w *Watch) Take() error {
	broken := w.broken
	if w.broken = nil; broken == nil {
		return nil
	}
	return broken
}

func (w *Watch) demand(holds bool, name Name, detail string) {
	if !holds && w.broken == nil && (w.Only == "" || w.Only == name) {
		w.broken = &Broken{name, detail}
	}
}

// Sent sees a frame that the UE or a real gNB sends. All payloads on its bearer
// start with the same alike bytes, so that equal ciphertext is an equal key stream.
func (w *Watch) Sent(uplink bool, bearer uint8, frame []byte, alike int) {
	const ciphered, headerSize = 0xf0, 5
	if !pdcp.IsProtected(frame) || frame[0] != ciphered || len(frame) < headerSize+alike {
		w.demand(bearer == 0, UserPacket, "a user packet went out in the clear")
		return
	}
	if w.streams == nil {
		w.streams = testtool.Freshness{}
	}
	w.demand(w.streams.KeyStream(uplink, frame, alike) == nil, KeyStream, "two frames have one key stream")
}

// Delivered sees a user packet that the UE or a gNB hands on, which is genuine if
// the other end sent it and it has not come before.
func (w *Watch) Delivered(genuine bool) {
	w.demand(genuine, UserPacket, "a forged or replayed user packet was delivered")
}

// Read sees an attacker open a user packet.
func (w *Watch) Read() { w.demand(false, UserPacket, "the attacker read a user packet") }

// Trusted sees the UE take a cell for proved. The path is live if a real cell has
// heard the UE on this very link.
func (w *Watch) Trusted(live bool) {
	w.demand(live, LivePath, "the UE trusts a cell from which no real one has heard it")
}

// Identified sees the UE send a permanent identity, which the AMF must have asked
// for under a key of this registration.
func (w *Watch) Identified(askedByAMF bool) {
	w.demand(askedByAMF, UnprovedCell, "the UE gave its permanent identity away")
}

// Rejected sees the UE's NAS act on a reject.
func (w *Watch) Rejected(sentByAMF bool) {
	w.demand(sentByAMF, UnprovedCell, "the UE believes a reject that the AMF did not send")
}

// IsReject reports whether a NAS message under NEA0 is one.
func IsReject(message []byte) bool {
	const protectedHeader = 7
	if naspdu.Header(message) == naspdu.Ciphered {
		message = message[protectedHeader:]
	}
	messageType, _ := naspdu.Read(message)
	return messageType == nas.MsgTypeRegistrationReject || messageType == nas.MsgTypeServiceReject || messageType == nas.MsgTypeAuthenticationReject
}

// ContextEnded sees a registration or a session end. Only the UE's user or a
// restart of the core may be the reason.
func (w *Watch) ContextEnded(withReason bool) {
	w.demand(withReason, Context, "the UE lost its context or its session")
}

// Impersonated sees an attacker transmit in a cell's name, or to it in the UE's.
func (w *Watch) Impersonated(cell ident.Cell) {
	if w.impersonated == nil {
		w.impersonated = map[ident.Cell]bool{}
	}
	w.impersonated[cell] = true
}

// Reported sees an alarm about a cell.
func (w *Watch) Reported(cell ident.Cell) {
	w.demand(w.impersonated[cell], Report, "a cell that nobody impersonated was reported")
}

// Left sees whether the UE had service again after the attacker had left.
func (w *Watch) Left(served bool) {
	w.demand(served, Service, "the UE has no service although the attacker has left")
}
