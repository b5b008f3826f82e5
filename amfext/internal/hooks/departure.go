package hooks

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"sync/atomic"

	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapConvert"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/protocol/policy"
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
}

// depart reports whether another hooked AMF is being asked. The answer is
// awaited off the workers, or two AMFs could fill each other's with waiting.
func (h *Hooks) depart(in *inbound, u *ue) bool {
	request, parts := readHandoverRequired(in.pdu, u.amfUe)
	if request == nil || !h.interAMF || !h.directory.Knows(namf.Serving(*request.TargetId.Tai)) {
		return false
	}
	ho := u.handover
	u.amfUe.UpdateNH()
	request.UeContext, request.Cellproof.Context = u.export()
	request.N2NotifyUri, request.Cellproof.ID = namf.NotifyURI(u.amfUe.Supi), rand.Text()
	if negotiated := u.negotiated(); negotiated != 0 {
		token := h.issueToken(u, negotiated&policy.Tokens)
		request.Cellproof.Cell, request.Cellproof.Tokens, request.Cellproof.Token = ho.command.Cell, ho.command.Defences, token[:]
	}
	ctx, cancel := context.WithCancel(context.Background())
	ho.departure = &departure{Handover: request.Cellproof.Handover, cancel: cancel}
	go func() {
		defer n2server.Survive("a handover to another AMF")
		defer cancel()
		h.askTarget(ctx, u, ho, request, parts)
	}()
	return true
}

// readHandoverRequired returns nil for a PDU that names no gNB or no session.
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
	if request.TargetId == nil || request.SourceToTargetData == nil || request.PduSessionList == nil {
		return nil, nil
	}
	return request, parts
}

func (h *Hooks) askTarget(ctx context.Context, u *ue, ho *handover, request *namf.CreateRequest, parts namf.Parts) {
	var response *namf.CreateResponse
	var answerParts namf.Parts
	err := h.directory.Ask(ctx, namf.Serving(*request.TargetId.Tai), func(peer namf.Peer, _ string) (err error) {
		ho.departure.target.Store(&peer)
		response, answerParts, err = peer.Create(ctx, request.UeContext.Supi, request, parts)
		return err
	})
	u.turn.Lock()
	defer u.turn.Unlock()
	if u.handover != ho {
		return
	}
	if err == nil {
		err = h.commandDeparture(u, response, answerParts)
	}
	if err != nil {
		ho.source.Log.Warnf("Handover to another AMF: %v", err)
		h.abortHandover(u)
		refuseHandover(ho.source, ngapType.CauseRadioNetworkPresentHoFailureInTarget5GCNgranNodeOrTargetSystem)
	}
}

func (h *Hooks) commandDeparture(u *ue, response *namf.CreateResponse, parts namf.Parts) error {
	ho := u.handover
	ho.command.Defences &= response.Cellproof.Tokens
	if !ho.source.Ran.Conn.(*association).toleratesUE(u, "the handover", policy.Tokens, ho.command.Defences) {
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
	ngapmessage.SendHandoverCommand(ho.source, sessions, ngapType.PDUSessionResourceToReleaseListHOCmd{},
		ngapType.TargetToSourceTransparentContainer{Value: forSource}, nil)
	return nil
}

// cancelDeparture reports whether the target AMF was there to undo its own
// preparation at the SMF.
func (h *Hooks) cancelDeparture(u *ue, d *departure) (undone bool) {
	d.cancel()
	request := &namf.ReleaseRequest{UeContextRelease: models.UeContextRelease{NgapCause: handoverCancelled.NgapCause}, Cellproof: d.Handover}
	target := d.target.Load()
	return target != nil && namf.Answered(target.Release(u.amfUe.Supi, request))
}

var errNoContext = namf.Refuse(http.StatusNotFound, "CONTEXT_NOT_FOUND", "this AMF has no such UE or handover")

// N2InfoNotify is the point of no return: this AMF gives the UE up, so that two
// never hold its counters at once.
func (h *Hooks) N2InfoNotify(_ context.Context, supi string, request *namf.NotifyRequest, _ namf.Parts) (*namf.NotifyResponse, namf.Parts, error) {
	u := h.withSUPI(supi)
	if u == nil {
		return nil, nil, errNoContext
	}
	defer u.turn.Unlock()
	ho := u.handover
	if ho == nil || ho.departure == nil || ho.departure.Handover != request.Cellproof {
		return nil, nil, errNoContext
	}
	u.handover = nil
	h.releaseAtOnce(ho.source, ngapType.CauseRadioNetworkPresentSuccessfulHandover)
	h.discard(u)
	return &namf.NotifyResponse{Cellproof: u.counters()}, nil, nil
}
