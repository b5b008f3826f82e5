package relocation

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmmessage "github.com/free5gc/amf/internal/gmm/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// Fetched tells the SMFs and the UE of its new AMF, which has now taken its first
// message. The caller has the UE's turn.
func (m *Mover) Fetched(u *stock.UE, claimed stock.Identity) {
	self := amfcontext.GetSelf()
	for session := range u.Sessions {
		_, _, _, err := consumer.GetConsumer().SendUpdateSmContextHandoverBetweenAMF(u.Context, session, self.NfId, &self.ServedGuamiList[0], false)
		if err != nil {
			u.Context.GmmLog.Errorf("Telling the SMF of PDU session %d its new AMF: %v", session.PduSessionID(), err)
		}
	}
	// A registration gives the UE its new 5G-GUTI, and a Service Request does not.
	if !claimed.Registers && u.Context.RanUe[stock.Access] != nil {
		gmmmessage.SendConfigurationUpdateCommand(u.Context, stock.Access, &amfcontext.ConfigurationUpdateCommandFlags{NeedGUTI: true})
	}
}

// Fetch is initial access or recovery by another AMF's UE. This AMF resolves the
// closest trusted entity by its GUAMI (BARON §4.3.1), and returns the UE with its
// turn, or nil.
func (m *Mover) Fetch(in *stock.Inbound, claimed stock.Identity) (u *stock.UE, token baron.Token) {
	if !m.enabled || len(in.Container) == 0 {
		return nil, token
	}
	request := &namf.TransferRequest{UeContextTransferReqData: models.UeContextTransferReqData{Reason: models.TransferReason_MOBI_REG, AccessType: stock.Access}}
	request.Cellproof.GNB, request.Cellproof.Container, request.Cellproof.NAS = in.GNB().Setup().ID, in.Container, ngapie.FindOctets(in.PDU, stock.IDNAS)
	var response *namf.TransferResponse
	err := m.directory.Ask(context.Background(), namf.Owning(claimed.GUAMI), func(peer namf.Peer, guami string) (err error) {
		response, err = peer.Transfer(fmt.Sprintf("%s%08x", guami, uint32(claimed.TMSI)), request)
		return err
	})
	if err == nil {
		copy(token[:], response.Cellproof.Token)
		u, err = m.adoptContext(response.UeContext, &response.Cellproof.Context)
	}
	if err != nil {
		in.Event(events.Unresolved, nil, "a UE of AMF %s must authenticate afresh: %v", claimed.GUAMI, err)
		return nil, token
	}
	m.settleIn(u)
	return u, token
}

// UEContextTransfer gives up a UE that has proved to be at another AMF. Its MAC
// is good once, so a repeated call is refused and changes nothing.
func (m *Mover) UEContextTransfer(_ context.Context, id string, request *namf.TransferRequest, _ namf.Parts) (*namf.TransferResponse, namf.Parts, error) {
	const tmsiDigits = 8
	guti := strings.TrimPrefix(id, "5g-guti-")
	tmsi, err := strconv.ParseUint(guti[max(len(guti)-tmsiDigits, 0):], 16, 32)
	u := m.ues.WithTMSI(int32(tmsi))
	if err != nil || u == nil {
		return nil, nil, errNoContext
	}
	u.Turn.Lock()
	defer u.Turn.Unlock()
	if u.Defence.Negotiated() == 0 || !u.IsFollowed() {
		return nil, nil, errNoContext
	}
	access, err := u.Defence.VerifyAccess(request.Cellproof.GNB, request.Cellproof.Container, request.Cellproof.NAS)
	if err == nil && !repair.TakeOverRegistered(u) {
		err = errors.New("the UE is not registered")
	}
	if err != nil {
		m.events.Count(events.Forged, 1)
		return nil, nil, namf.Refuse(http.StatusForbidden, "INTEGRITY_CHECK_FAIL", err.Error())
	}
	response := &namf.TransferResponse{}
	response.UeContext, response.Cellproof.Context = m.export(u)
	token := m.defences.AnswerAccess(&u.Defence, access)
	response.Cellproof.Token = token[:]
	u.Discard()
	return response, nil, nil
}
