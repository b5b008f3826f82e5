package stock

import (
	"strconv"

	"github.com/free5gc/ngap/ngapConvert"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	amfcontext "github.com/free5gc/amf/internal/context"
	amfngap "github.com/free5gc/amf/internal/ngap"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// Peers yields each node that has sent NG Setup.
func Peers(yield func(Peer) bool) {
	for conn := range amfcontext.GetSelf().AmfRanPool.Range {
		if peer, hooked := conn.(Peer); hooked && !yield(peer) {
			return
		}
	}
}

// IsGNB is false for the NG Setup Request of an N3IWF or another node without
// cells. The first two bits of the Global RAN Node ID tell.
func IsGNB(pdu []byte) bool {
	const firstNon3GPPChoice = 2
	id := ngapie.Find(pdu, uint16(ngapType.ProtocolIEIDGlobalRANNodeID))
	return len(id) == 0 || id[0]>>6 < firstNon3GPPChoice
}

// ClaimedID returns the gNB that an NG Setup Request names, or the zero GNB.
func ClaimedID(pdu []byte) ident.GNB {
	message, err := ngapmsg.Decode(pdu)
	if err != nil {
		return ident.GNB{}
	}
	id := ngapmsg.Get[ngapType.GlobalRANNodeID](message)
	if id == nil || id.GlobalGNBID == nil {
		return ident.GNB{}
	}
	return gnbOf(new(ngapConvert.RanIdToModels(*id)))
}

// Identify returns who a node said it is in its NG Setup Request.
func Identify(peer Peer) (id ident.GNB, name string) {
	if ran, ok := amfcontext.GetSelf().AmfRanFindByConn(peer); ok {
		return gnbOf(ran.RanId), ran.Name
	}
	return id, ""
}

// gnbOf returns the zero GNB, which owns no cell, for any other kind of node.
func gnbOf(id *models.GlobalRanNodeId) ident.GNB {
	if id == nil || id.GNbId == nil || id.PlmnId == nil {
		return ident.GNB{}
	}
	plmn, plmnErr := ident.NewPLMN(id.PlmnId.Mcc, id.PlmnId.Mnc)
	value, valueErr := strconv.ParseUint(id.GNbId.GNBValue, 16, 32)
	padding := 4*len(id.GNbId.GNBValue) - int(id.GNbId.BitLength)
	if plmnErr != nil || valueErr != nil || padding < 0 {
		return ident.GNB{}
	}
	return ident.GNB{PLMN: plmn, ID: uint32(value >> padding), Bits: uint8(id.GNbId.BitLength)}
}

// RefuseSetup sends NG Setup Failure.
func RefuseSetup(peer Peer) {
	cause := ngapType.Cause{
		Present:  ngapType.CausePresentProtocol,
		Protocol: &ngapType.CauseProtocol{Value: ngapType.CauseProtocolPresentSemanticError},
	}
	failure, err := ngapmessage.BuildNGSetupFailure(cause, nil)
	if err == nil {
		_, err = peer.Write(failure)
	}
	if err != nil {
		Log.Errorf("Sending NG Setup Failure: %v", err)
	}
}

// ConnectionsAt lists the connections that we follow at a node.
func (t *Table) ConnectionsAt(peer Peer) (list []Connection) {
	if ran, ok := amfcontext.GetSelf().AmfRanFindByConn(peer); ok {
		for _, entry := range ran.RanUeList.Range {
			ranUe := entry.(*amfcontext.RanUe)
			if c, known := t.Connection(ranUe.AmfUeNgapId); known && c.RanUe == ranUe {
				list = append(list, c)
			}
		}
	}
	return list
}

// RemoveNode has the AMF forget a node whose association has ended.
func RemoveNode(peer Peer) { amfngap.HandleSCTPConnError(peer) }
