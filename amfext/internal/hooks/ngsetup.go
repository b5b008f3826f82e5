package hooks

import (
	"strconv"

	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// ngSetupRequest learns what the gNB supports (TS 38.413 §8.7.1).
func (a *association) ngSetupRequest(in *inbound) {
	h := a.hooks
	a.offer = in.fields().Defences
	missing, refuse := h.policy.Shortfall(h.chosen, a.offer)
	if !isGNB(in.pdu) || a.tolerates(nil, "the gNB", missing, refuse) {
		in.toAMF()
		return
	}
	cause := ngapType.Cause{
		Present:  ngapType.CausePresentProtocol,
		Protocol: &ngapType.CauseProtocol{Value: ngapType.CauseProtocolPresentSemanticError},
	}
	failure, err := ngapmessage.BuildNGSetupFailure(cause, nil)
	if err == nil {
		_, err = a.Write(failure)
	}
	if err != nil {
		log.Errorf("Sending NG Setup Failure: %v", err)
	}
}

// isGNB is false for an N3IWF or another node without cells, which has nothing
// to defend. The first two bits of the Global RAN Node ID tell.
func isGNB(pdu []byte) bool {
	const firstNon3GPPChoice = 2
	id := ngapie.Find(pdu, uint16(ngapType.ProtocolIEIDGlobalRANNodeID))
	return len(id) == 0 || id[0]>>6 < firstNon3GPPChoice
}

// ngSetupResponse announces the AMF's defences, with the challenge that binds
// key requests to this association.
func (a *association) ngSetupResponse() []byte {
	h := a.hooks
	g := &gnb{}
	if ran, ok := amfcontext.GetSelf().AmfRanFindByConn(a); ok {
		g.id, g.name = gnbOf(ran.RanId), ran.Name
	}
	if h.chosen != 0 {
		g.defences = a.offer
	}
	if (h.chosen & g.defences).Has(policy.SignedSIB1) {
		g.challenge = outbox.Secret(h.random)
	}
	a.gnb.Store(g)
	return (&wire.Container{Defences: h.chosen, Challenge: g.challenge}).Marshal()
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
