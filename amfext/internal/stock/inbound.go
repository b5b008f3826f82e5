// Package stock is the unmodified AMF in our own words: its dispatcher, its UE
// contexts with our record beside each, its senders and its calls to other
// functions. It decides nothing.
package stock

import (
	"net"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
	amfngap "github.com/free5gc/amf/internal/ngap"
)

// Log is the AMF's log, with Cellproof's category.
var Log = logger.MainLog.WithField("CAT", "Cellproof")

// Peer is the connection by which the AMF knows a gNB.
type Peer interface {
	net.Conn
	GNB() *issuer.GNB
	// AsConn returns the Peer itself. Converting one interface to another allocates.
	AsConn() net.Conn
}

// Inbound is one PDU from a gNB, with our IE lifted out.
type Inbound struct {
	From      Peer
	Message   ngapie.Message
	PDU       []byte
	Container []byte
	// InAMF is the time spent in the AMF's handler, or waiting for it to finish
	// with the UE's previous PDU.
	InAMF time.Duration
	// Refusal is our cause for a Path Switch Request Failure.
	Refusal Cause
}

// ToAMF runs the AMF's own handler.
func (in *Inbound) ToAMF() {
	start := time.Now()
	amfngap.Dispatch(in.From.AsConn(), in.PDU)
	in.InAMF += time.Since(start)
}

// AwaitTurn takes a UE's turn.
func (in *Inbound) AwaitTurn(u *UE) {
	if !u.Turn.TryLock() {
		start := time.Now()
		u.Turn.Lock()
		in.InAMF += time.Since(start)
	}
}

// GNB returns the sender.
func (in *Inbound) GNB() *issuer.GNB { return in.From.GNB() }

// Event records a security event about this PDU. u may be nil.
func (in *Inbound) Event(kind events.Kind, u *UE, format string, args ...any) {
	supi := ""
	if u != nil {
		supi = u.SUPI()
	}
	in.GNB().Event(kind, supi, format, args...)
}

// Fields parses the container. An unreadable one counts as none, and policy
// decides the rest.
func (in *Inbound) Fields() wire.Container {
	c, err := wire.Parse(in.Container)
	if err != nil {
		in.Event(events.Malformed, nil, "%v", err)
	}
	return c
}

// NAS returns the NAS message, as part of the PDU, or nil.
func (in *Inbound) NAS() []byte { return ngapie.FindOctets(in.PDU, IDNAS) }

// Origin returns the AMF's record of the sender, and the sender's ID for the UE.
func (in *Inbound) Origin() (ran *amfcontext.AmfRan, ranID int64, ok bool) {
	ran, known := amfcontext.GetSelf().AmfRanFindByConn(in.From)
	ranID, given := ngapie.FindID(in.PDU, IDRAN)
	return ran, ranID, known && given
}

// Is3GPP is false for a PDU from an N3IWF or its like.
func (in *Inbound) Is3GPP() bool { return in.AccessType() == Access }

// AccessType is that of the sender.
func (in *Inbound) AccessType() models.AccessType {
	if ran, known := amfcontext.GetSelf().AmfRanFindByConn(in.From); known && ran.AnType != "" {
		return ran.AnType
	}
	return Access
}

// TurnAway releases the gNB's context for a first message without touching the
// UE's, or any other that has this ID.
func (in *Inbound) TurnAway() {
	ran, id, ok := in.Origin()
	if !ok || ran.RanUeFindByRanUeNgapID(id) != nil {
		return
	}
	if ranUe, err := ran.NewRanUe(id); err == nil {
		sendRelease(ranUe, CauseCoreReason)
		remove(ranUe)
	}
}
