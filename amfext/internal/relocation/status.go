package relocation

import (
	"bytes"
	"context"
	"net/http"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// PassStatus sends the source gNB's PDCP counts to the target AMF (TS 23.502
// §4.9.1.3.3 steps 2a to 2c), off the workers and one at a time. It reports
// false if the UE is not being handed over to another AMF.
func (m *Mover) PassStatus(in *stock.Inbound, u *stock.UE) bool {
	d, container := departureOf(u), ngapie.Find(in.PDU, uint16(ngapType.ProtocolIEIDRANStatusTransferTransparentContainer))
	if d == nil || !d.commanded || container == nil {
		return false
	}
	target, supi, log := d.target.Load(), u.SUPI(), u.Handover.Source.Log
	if !target.FollowsUEs() || !d.passingStatus.CompareAndSwap(false, true) {
		return true
	}
	request, parts := &namf.StatusRequest{Cellproof: d.Handover}, namf.Parts{}
	request.N2InfoContainer = &models.N2InfoContainer{
		N2InformationClass: models.N2InformationClass_RAN,
		RanInfo:            &models.N2RanInformation{N2InfoContent: parts.Add(models.AmfCommunicationNgapIeType_RAN_STATUS_TRANS_CONTAINER, bytes.Clone(container))},
	}
	go func() {
		defer m.events.Survive("a RAN status transfer")
		defer d.passingStatus.Store(false)
		if err := target.Status(supi, request, parts); err != nil {
			log.Warnf("RAN status transfer to another AMF: %v", err)
		}
	}()
	return true
}

// RANStatusTransfer gives those counts to the target gNB. It does not wait for the
// UE's turn, which a Handover Notify may hold for as long as the source takes.
func (m *Mover) RANStatusTransfer(_ context.Context, _ string, request *namf.StatusRequest, parts namf.Parts) (*struct{}, namf.Parts, error) {
	known, ok := m.arrivals.Load(request.Cellproof)
	if !ok {
		return nil, nil, namf.ErrNoContext
	}
	target := known.(*arrival).acknowledged.Load()
	if target == nil {
		return nil, nil, namf.ErrNoContext
	}
	var encoded []byte
	if info := request.N2InfoContainer; info != nil && info.RanInfo != nil {
		encoded = parts.Get(info.RanInfo.N2InfoContent)
	}
	var container ngapType.RANStatusTransferTransparentContainer
	if err := aper.UnmarshalWithParams(encoded, &container, "valueExt"); err != nil {
		return nil, nil, namf.Refuse(http.StatusBadRequest, "MANDATORY_IE_INCORRECT", "the RAN status container: "+err.Error())
	}
	ngapmessage.SendDownlinkRanStatusTransfer(target, container)
	return &struct{}{}, nil, nil
}
