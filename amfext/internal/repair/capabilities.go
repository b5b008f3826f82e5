package repair

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// The AMF takes the UE's security capabilities from a Path Switch Request, and in
// doing so clears them. It should keep the registered ones, give those to the
// gNB, and log a difference (TS 33.501 §6.7.3.1).

// KeepCapabilities returns a function to call after the AMF's handler. The UE must
// have a key chain.
func KeepCapabilities(in *stock.Inbound, u *stock.UE) (restore func()) {
	registered := u.Capabilities()
	if claimed := ngapie.Find(in.PDU, stock.IDCapabilities); !bytes.Equal(claimed, registered[:]) {
		in.Event(events.CapabilitiesMismatch, u, "the gNB gave security capabilities %x, and the UE registered %x", claimed, bytes.Clone(registered[:]))
	}
	var stored [8]byte // the IE's longest, TS 24.501 §9.11.3.54
	copy(stored[:], u.Context.UESecurityCapability.Buffer)
	return func() { copy(u.Context.UESecurityCapability.Buffer, stored[:]) }
}

// WithRegisteredCapabilities puts them in the Path Switch Request Acknowledge.
func WithRegisteredCapabilities(pdu []byte, u *stock.UE) []byte {
	registered := u.Capabilities()
	return stock.Overwrite(pdu, stock.IDCapabilities, registered[:])
}
