package relocation

import (
	"context"
	"crypto/rand"
	"errors"
	"sync/atomic"

	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapConvert"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
)

// departure is a handover to another AMF (TS 23.502 §4.9.1.3), at the source
// AMF, which stays the closest trusted entity.
type departure struct {
	namf.Handover
	// target is the AMF that was asked last.
	target atomic.Pointer[namf.Peer]
	cancel context.CancelFunc
	// sessions are those that the target was told of.
	sessions []models.PduSessionContext
	// commanded is set once the source gNB has its Handover Command.
	commanded     bool
	passingStatus atomic.Bool
}

// Depart reports whether the target is another hooked AMF's. That one's answer is
// awaited off the workers, or two AMFs could fill each other's with waiting.
func (m *Mover) Depart(in *stock.Inbound, u *stock.UE) bool {
	request, parts := readHandoverRequired(in.PDU, u.Context)
	if request == nil || !m.enabled || !m.directory.Knows(namf.Serving(*request.TargetId.Tai)) {
		return false
	}
	ho := u.Handover
	if request.PduSessionList == nil {
		u.Handover = nil
		u.On(ho.Source).RefuseHandover(stock.CauseTargetFailure)
		return true
	}
	u.Context.UpdateNH()
	request.UeContext, request.Cellproof.Context = m.export(u)
	request.N2NotifyUri, request.Cellproof.ID = namf.NotifyURI(u.Context.Supi), rand.Text()
	if grant := m.defences.Depart(&u.Defence, &ho.Tokens, u.CountHops()); grant.Mechanism != 0 {
		request.Cellproof.Cell, request.Cellproof.Tokens, request.Cellproof.Token = grant.Cell, grant.Mechanism, grant.Token[:]
	}
	ctx, cancel := context.WithCancel(context.Background())
	ho.OtherAMF = &departure{Handover: request.Cellproof.Handover, cancel: cancel, sessions: request.UeContext.SessionContextList}
	go func() {
		defer m.events.Survive("a handover to another AMF")
		defer cancel()
		m.askTarget(ctx, u, ho, request, parts)
	}()
	return true
}

// readHandoverRequired returns nil for a PDU that names no gNB.
func readHandoverRequired(encoded []byte, amfUe *amfcontext.AmfUe) (*namf.CreateRequest, namf.Parts) {
	pdu, err := ngap.Decoder(encoded)
	if err != nil {
		return nil, nil
	}
	request, parts := &namf.CreateRequest{}, namf.Parts{}
	for _, ie := range pdu.InitiatingMessage.Value.HandoverRequired.ProtocolIEs.List {
		switch v := ie.Value; {
		case v.TargetID != nil && v.TargetID.TargetRANNodeID != nil:
			target := v.TargetID.TargetRANNodeID
			request.TargetId = &models.NgRanTargetId{
				RanNodeId: new(ngapConvert.RanIdToModels(target.GlobalRANNodeID)), Tai: new(ngapConvert.TaiToModels(target.SelectedTAI)),
			}
		case v.Cause != nil:
			request.NgapCause = causeForAMF(v.Cause)
		case v.SourceToTargetTransparentContainer != nil:
			request.SourceToTargetData = parts.Add(models.AmfCommunicationNgapIeType_SRC_TO_TAR_CONTAINER, v.SourceToTargetTransparentContainer.Value)
		case v.PDUSessionResourceListHORqd != nil:
			for _, item := range v.PDUSessionResourceListHORqd.List {
				if session, ok := amfUe.SmContextFindByPDUSessionID(int32(item.PDUSessionID.Value)); ok {
					request.PduSessionList = append(request.PduSessionList, models.N2SmInformation{
						PduSessionId: session.PduSessionID(), SNssai: new(session.Snssai()),
						N2InfoContent: parts.Add(models.AmfCommunicationNgapIeType_HANDOVER_REQUIRED, item.HandoverRequiredTransfer),
					})
				}
			}
		}
	}
	if request.TargetId == nil || request.SourceToTargetData == nil {
		return nil, nil
	}
	return request, parts
}

func (m *Mover) askTarget(ctx context.Context, u *stock.UE, ho *stock.Handover, request *namf.CreateRequest, parts namf.Parts) {
	var response *namf.CreateResponse
	var answerParts namf.Parts
	err := m.directory.Ask(ctx, namf.Serving(*request.TargetId.Tai), func(peer namf.Peer, _ string) (err error) {
		ho.OtherAMF.(*departure).target.Store(&peer)
		response, answerParts, err = peer.Create(ctx, request.UeContext.Supi, request, parts)
		return err
	})
	u.Turn.Lock()
	defer u.Turn.Unlock()
	if u.Handover != ho {
		return
	}
	if err == nil {
		err = m.commandDeparture(u, response, answerParts)
	}
	if err != nil {
		ho.Source.Log.Warnf("Handover to another AMF: %v", err)
		repair.AbortHandover(u)
		var cause *models.NgApCause
		if problem, refused := errors.AsType[*namf.Problem](err); refused {
			cause = problem.NgapCause
		}
		ngapmessage.SendHandoverPreparationFailure(ho.Source, causeForGNB(cause, stock.CauseTargetFailure), nil)
	}
}

func (m *Mover) commandDeparture(u *stock.UE, response *namf.CreateResponse, parts namf.Parts) error {
	ho := u.Handover
	if !m.defences.AdmitDeparture(&u.Defence, &ho.Tokens, ho.Source.Ran.Conn.(stock.Peer).GNB(), response.Cellproof.Tokens) {
		return errors.New("the target lacks a required defence")
	}
	var sessions ngapType.PDUSessionResourceHandoverList
	for _, session := range response.PduSessionList {
		sessions.List = append(sessions.List, ngapType.PDUSessionResourceHandoverItem{
			PDUSessionID: ngapType.PDUSessionID{Value: int64(session.PduSessionId)}, HandoverCommandTransfer: parts.Get(session.N2InfoContent),
		})
	}
	forSource := parts.Get(response.TargetToSourceData)
	if len(sessions.List) == 0 || forSource == nil {
		return errors.New("the target admitted no session")
	}
	var failed ngapType.PDUSessionResourceToReleaseListHOCmd
	for _, session := range response.FailedSessionList {
		failed.List = append(failed.List, ngapType.PDUSessionResourceToReleaseItemHOCmd{
			PDUSessionID: ngapType.PDUSessionID{Value: int64(session.PduSessionId)}, HandoverPreparationUnsuccessfulTransfer: parts.Get(session.N2InfoContent),
		})
	}
	departureOf(u).commanded = true
	ngapmessage.SendHandoverCommand(ho.Source, sessions, failed, ngapType.TargetToSourceTransparentContainer{Value: forSource}, nil)
	return nil
}

// Abort leaves it to the target AMF, if that is there, to undo its own
// preparation at the SMF.
func (d *departure) Abort(u *stock.UE, undo func()) {
	d.cancel()
	request := &namf.ReleaseRequest{UeContextRelease: models.UeContextRelease{NgapCause: repair.HandoverCancelled.NgapCause}, Cellproof: d.Handover}
	if target := d.target.Load(); target == nil || !namf.Answered(target.Release(u.Context.Supi, request)) {
		undo()
	}
}

// departureOf returns nil unless the UE is being handed over to another AMF.
func departureOf(u *stock.UE) (d *departure) {
	if u.Handover != nil {
		d, _ = u.Handover.OtherAMF.(*departure)
	}
	return d
}

// N2InfoNotify is the point of no return: this AMF gives the UE up, so that two
// never hold its counters at once.
func (m *Mover) N2InfoNotify(_ context.Context, supi string, request *namf.NotifyRequest, _ namf.Parts) (*namf.NotifyResponse, namf.Parts, error) {
	u := m.withSUPI(supi)
	if u == nil {
		return nil, nil, namf.ErrNoContext
	}
	defer u.Turn.Unlock()
	ho, d := u.Handover, departureOf(u)
	if d == nil || d.Handover != request.Cellproof || !d.commanded {
		return nil, nil, namf.ErrNoContext
	}
	response := &namf.NotifyResponse{}
	for i := range d.sessions {
		if _, lives := u.Context.SmContextFindByPDUSessionID(d.sessions[i].PduSessionId); !lives {
			response.Cellproof.Released = append(response.Cellproof.Released, d.sessions[i].PduSessionId)
		}
	}
	u.Handover = nil
	u.On(ho.Source).Release(stock.CauseHandedOver)
	m.leave(u, d.target.Load().Root())
	response.Cellproof.Counters = counters(u)
	return response, nil, nil
}
