package stock

import (
	"strconv"
	"time"

	"github.com/free5gc/aper"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmmessage "github.com/free5gc/amf/internal/gmm/message"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// Cause is one of the radio network layer (TS 38.413 §9.3.1.2).
type Cause = aper.Enumerated

// The causes that we give.
const (
	CauseCoreReason       = ngapType.CauseRadioNetworkPresentReleaseDueTo5gcGeneratedReason
	CauseHandedOver       = ngapType.CauseRadioNetworkPresentSuccessfulHandover
	CauseCancelled        = ngapType.CauseRadioNetworkPresentHandoverCancelled
	CauseTargetFailure    = ngapType.CauseRadioNetworkPresentHoFailureInTarget5GCNgranNodeOrTargetSystem
	CauseTargetNotAllowed = ngapType.CauseRadioNetworkPresentHoTargetNotAllowed
	CauseUnknownTarget    = ngapType.CauseRadioNetworkPresentUnknownTargetID
	CauseUnknownID        = ngapType.CauseRadioNetworkPresentUnknownLocalUENGAPID
	CauseOtherProcedure   = ngapType.CauseRadioNetworkPresentInteractionWithOtherProcedure
)

// RadioCause makes the IE.
func RadioCause(value Cause) ngapType.Cause { return *ngapmsg.Cause(value) }

// Connection is one UE-associated NG connection of a UE that we follow. Its
// methods need the UE's turn.
type Connection struct {
	UE    *UE
	RanUe *amfcontext.RanUe
}

// On pairs a UE with one of its connections.
func (u *UE) On(ranUe *amfcontext.RanUe) Connection { return Connection{u, ranUe} }

// Holds reports whether the AMF has a connection with this AMF UE NGAP ID.
func Holds(id int64) bool { return amfcontext.GetSelf().RanUeFindByAmfUeNgapID(id) != nil }

// NamesUndefended reports whether the sender has a connection with this RAN UE NGAP
// ID that is no defended UE's. A wrong ID beside it removes that (TS 38.413 §10.6).
func (t *Table) NamesUndefended(in *Inbound) bool {
	ran, id, ok := in.Origin()
	if !ok {
		return false
	}
	ranUe := ran.RanUeFindByRanUeNgapID(id)
	if ranUe == nil {
		return false
	}
	c, followed := t.Connection(ranUe.AmfUeNgapId)
	return !followed || !c.UE.IsDefended()
}

// CountConnections counts all of the AMF's, followed or not.
func CountConnections() (n int) {
	for range amfcontext.GetSelf().RanUePool.Range {
		n++
	}
	return n
}

// IsAt reports whether the connection goes through this node.
func (c Connection) IsAt(peer Peer) bool { return c.RanUe.Ran.Conn == peer.AsConn() }

// Is3GPP is false for a connection through an N3IWF or its like.
func (c Connection) Is3GPP() bool { return c.RanUe.Ran.AnType == Access }

// IsServing reports whether this is the UE's connection through a gNB.
func (c Connection) IsServing() bool { return c.RanUe == c.UE.Context.RanUe[Access] }

// AwaitsSecurityMode reports that a Security Mode Command is unanswered.
func (c Connection) AwaitsSecurityMode() bool {
	return c.UE.Context.State[c.RanUe.Ran.AnType].Is(amfcontext.SecurityMode)
}

// StillHeld reports whether the AMF still has this connection for this UE, and
// stops following it if not.
func (c Connection) StillHeld() bool {
	if c.RanUe.AmfUe == c.UE.Context {
		return true
	}
	c.UE.table.unlink(c.RanUe)
	return false
}

// Cell returns the cell that the gNB last reported, or the zero Cell.
func (c Connection) Cell() ident.Cell {
	location := c.RanUe.Location.NrLocation
	if location == nil || location.Ncgi == nil || location.Ncgi.PlmnId == nil {
		return ident.Cell{}
	}
	plmn, _ := ident.NewPLMN(location.Ncgi.PlmnId.Mcc, location.Ncgi.PlmnId.Mnc)
	nci, _ := strconv.ParseUint(location.Ncgi.NrCellId, 16, ident.NCIBits)
	return ident.Cell{PLMN: plmn, NCI: nci}
}

// Release tells the gNB to release the connection, and does not wait for the answer.
func (c Connection) Release(cause Cause) {
	if c.Exists() {
		sendRelease(c.RanUe, cause)
	}
	c.Forget()
}

func sendRelease(ranUe *amfcontext.RanUe, cause Cause) {
	ngapmessage.SendUEContextReleaseCommand(ranUe, amfcontext.UeContextN2NormalRelease, ngapType.CausePresentRadioNetwork, cause)
}

// Forget removes a connection that has been told to release, at once.
func (c Connection) Forget() {
	if c.untie(); c.Exists() {
		remove(c.RanUe)
	}
	// Until now the gNB's answer waits for the UE's turn. Without that, the AMF's
	// handler would write to the UE's maps beside us, which ends the process.
	c.UE.table.unlink(c.RanUe)
}

// Abandon leaves a connection that has been told to release for the AMF to remove
// on the gNB's answer. Were it still tied to a handover, that would panic or detach
// the UE from its source, and each old source would stay reachable from the next.
func (c Connection) Abandon() {
	c.untie()
	c.UE.table.unlink(c.RanUe)
}

func (c Connection) untie() {
	ranUe := c.RanUe
	amfcontext.DetachSourceUeTargetUe(ranUe)
	if amfUe := ranUe.AmfUe; amfUe != nil && amfUe.RanUe[ranUe.Ran.AnType] != ranUe {
		ranUe.DetachAmfUe()
	}
}

// Exists is false once the AMF has removed the connection.
func (c Connection) Exists() bool {
	return amfcontext.GetSelf().RanUeFindByAmfUeNgapID(c.RanUe.AmfUeNgapId) == c.RanUe
}

func remove(ranUe *amfcontext.RanUe) {
	if err := ranUe.Remove(); err != nil {
		ranUe.Log.Errorf("Removing the connection: %v", err)
	}
}

// RefuseRegistration answers a Security Mode Complete with a reject. Its cause
// does not make the UE give up for good: it may be the gNB that is at fault.
func (c Connection) RefuseRegistration() {
	c.UE.Context.StopT3560()
	gmmmessage.SendRegistrationReject(c.RanUe, nasMessage.Cause5GMMProtocolErrorUnspecified, "")
	ngapmessage.SendUEContextReleaseCommand(c.RanUe, amfcontext.UeContextReleaseUeContext,
		ngapType.CausePresentNas, ngapType.CauseNasPresentUnspecified)
}

// RefusePathSwitch answers a Path Switch Request for this connection.
func (c Connection) RefusePathSwitch(in *Inbound, cause Cause) {
	in.Refusal = cause
	if ran, ranID, ok := in.Origin(); ok {
		ngapmessage.SendPathSwitchRequestFailure(ran, c.RanUe.AmfUeNgapId, ranID, nil, nil, "cellproof", time.Now())
	}
}
