package hooks

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmmessage "github.com/free5gc/amf/internal/gmm/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// accessFromElsewhere is initial access or recovery by another AMF's UE. This
// AMF resolves the closest trusted entity by its GUAMI (BARON §4.3.1). If that
// fails, the AMF's own reject tells the UE to authenticate afresh.
func (h *Hooks) accessFromElsewhere(in *inbound, claimed identity) {
	u, token := h.fetchContext(in, claimed)
	if u == nil {
		in.toAMF()
		return
	}
	defer u.turn.Unlock()
	h.settleIn(u)
	in.from.noteSuspect(u, in.fields())
	h.resume(in, u, token)

	self := amfcontext.GetSelf()
	for session := range u.sessions {
		_, _, _, err := consumer.GetConsumer().SendUpdateSmContextHandoverBetweenAMF(u.amfUe, session, self.NfId, &self.ServedGuamiList[0], false)
		if err != nil {
			u.amfUe.GmmLog.Errorf("Telling the SMF of PDU session %d its new AMF: %v", session.PduSessionID(), err)
		}
	}
	// A registration gives the UE its new 5G-GUTI, and a Service Request does not.
	if !claimed.registers && u.amfUe.RanUe[access] != nil {
		gmmmessage.SendConfigurationUpdateCommand(u.amfUe, access, &amfcontext.ConfigurationUpdateCommandFlags{NeedGUTI: true})
	}
}

// fetchContext returns the UE with its turn, or nil.
func (h *Hooks) fetchContext(in *inbound, claimed identity) (u *ue, token baron.Token) {
	if !h.interAMF || len(in.container) == 0 {
		return nil, token
	}
	request := &namf.TransferRequest{UeContextTransferReqData: models.UeContextTransferReqData{Reason: models.TransferReason_MOBI_REG, AccessType: access}}
	request.Cellproof.GNB, request.Cellproof.Container, request.Cellproof.NAS = in.from.gnb.Load().id, in.container, ngapie.FindOctets(in.pdu, idNAS)
	var response *namf.TransferResponse
	err := h.directory.Ask(context.Background(), namf.Owning(claimed.guami), func(peer namf.Peer, guami string) (err error) {
		response, err = peer.Transfer(fmt.Sprintf("%s%08x", guami, uint32(claimed.tmsi)), request)
		return err
	})
	if err == nil {
		copy(token[:], response.Cellproof.Token)
		u, err = h.adoptContext(response.UeContext, &response.Cellproof.Context)
	}
	if err != nil {
		in.from.event(eventUnresolved, nil, "a UE of AMF %s must authenticate afresh: %v", claimed.guami, err)
	}
	return u, token
}

// UEContextTransfer gives up a UE that has proved to be at another AMF. Its MAC
// is good once, so a repeated call is refused and changes nothing.
func (h *Hooks) UEContextTransfer(_ context.Context, id string, request *namf.TransferRequest, _ namf.Parts) (*namf.TransferResponse, namf.Parts, error) {
	const tmsiDigits = 8
	guti := strings.TrimPrefix(id, "5g-guti-")
	tmsi, err := strconv.ParseUint(guti[max(len(guti)-tmsiDigits, 0):], 16, 32)
	u := h.ues.withTMSI(int32(tmsi))
	if err != nil || u == nil {
		return nil, nil, errNoContext
	}
	u.turn.Lock()
	defer u.turn.Unlock()
	if u.negotiated() == 0 || h.ues.withAmfUe(u.amfUe) != u {
		return nil, nil, errNoContext
	}
	token, err := h.answerAccess(u, request.Cellproof.GNB, request.Cellproof.Container, request.Cellproof.NAS)
	if err != nil {
		h.events.count(eventForged)
		return nil, nil, namf.Refuse(http.StatusForbidden, "INTEGRITY_CHECK_FAIL", err.Error())
	}
	response := &namf.TransferResponse{}
	response.UeContext, response.Cellproof.Context = u.export()
	response.Cellproof.Token = token[:]
	h.discard(u)
	return response, nil, nil
}
