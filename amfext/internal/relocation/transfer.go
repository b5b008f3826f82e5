package relocation

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// resolveLimit is how long a worker goes on asking further AMFs for a UE.
const resolveLimit = 3 * time.Second

// Fetch is initial access or recovery by a UE that is not at this AMF. It resolves
// the closest trusted entity (BARON §4.3.1), and returns the UE with its turn.
// adopted runs as soon as the UE is this AMF's, before any call to an SMF.
//
// After namf.ErrSpent the UE has its context somewhere, and must get no reject.
func (m *Mover) Fetch(in *stock.Inbound, claimed stock.Identity, adopted func(*stock.UE, baron.Token)) (u *stock.UE, token baron.Token, err error) {
	guti := gutiOf(claimed.GUAMI, claimed.TMSI)
	// For a phone without Cellproof that registers afresh, the AMF has its own way.
	legacy := len(in.Container) == 0
	if !m.enabled || !in.Is3GPP() || legacy && in.RegistersAfresh() || claimed.IsOurs() && !m.left.get(sTMSI(guti)).exists() {
		return nil, token, namf.ErrNoContext
	}
	message := string(in.NAS()) + string(in.Container)
	if _, doubled := m.fetching.LoadOrStore(message, nil); doubled {
		return nil, token, namf.ErrSpent
	}
	defer m.fetching.Delete(message)

	request := &namf.TransferRequest{UeContextTransferReqData: models.UeContextTransferReqData{Reason: models.TransferReason_MOBI_REG, AccessType: stock.Access}}
	request.Cellproof.GNB, request.Cellproof.Container, request.Cellproof.NAS = in.GNB().Setup().ID, in.Container, in.NAS()
	request.Cellproof.From, request.Cellproof.Inherits = namf.OwnRoot(), true
	response, err := m.resolve(claimed, request)
	if err == nil {
		copy(token[:], response.Cellproof.Token)
		response.Cellproof.Context.GUTIs = []string{guti} // the UE has shown which it has
		if u, err = m.adoptContext(response.UeContext, &response.Cellproof.Context); err == nil && isOutdated(u) {
			u.Discard()
			u.Turn.Unlock()
			u, err = nil, namf.ErrSpent
		}
		defer m.cancelInherited(u, response.Cellproof.Unfinished) // after adopted
	}
	switch {
	case err == nil:
		m.settleIn(u)
		adopted(u, token)
	case !legacy && !errors.Is(err, namf.ErrSpent):
		in.Event(events.Unresolved, nil, "a UE of AMF %s must authenticate afresh: %v", claimed.GUAMI, err)
	}
	return u, token, err
}

// isOutdated reports that the UE has registered here afresh since it sent the message
// that fetched u, which was late or held back.
func isOutdated(u *stock.UE) bool {
	current := u.Predecessor()
	return current != nil && u.IsOlderThan(current) && current.IsRegistered()
}

// resolve asks the AMF that gave the identity out. If the UE has left that one, or
// it is silent, it asks the others.
func (m *Mover) resolve(claimed stock.Identity, request *namf.TransferRequest) (response *namf.TransferResponse, err error) {
	guti := gutiOf(claimed.GUAMI, claimed.TMSI)
	gone := m.left.get(sTMSI(guti))
	heard, asked := gone.refusal(), map[namf.Peer]bool{}
	if !claimed.IsOurs() {
		err = m.directory.Ask(context.Background(), namf.Owning(claimed.GUAMI), func(peer namf.Peer, guami string) (err error) {
			if len(request.Cellproof.Container) == 0 && !peer.FollowsUEs() {
				return namf.ErrNoContext // it would take the lack for a forgery
			}
			response, err = peer.Transfer(gutiOf(guami, claimed.TMSI), request)
			heard, asked[peer] = errors.Join(heard, err), true
			return err
		})
		hasLeft := errors.Is(heard, namf.ErrMoved) || errors.Is(heard, namf.ErrInTransit)
		switch {
		case err == nil:
			return response, nil
		case errors.Is(heard, namf.ErrSpent):
			return nil, namf.ErrSpent
		case namf.Answered(err) && !hasLeft, m.directory.Alone():
			return nil, err
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), resolveLimit)
	defer cancel()
	found := m.directory.Search(ctx, gone.to, func(peer namf.Peer) (err error) {
		if asked[peer] || !peer.FollowsUEs() {
			return namf.ErrNoContext
		}
		response, err = peer.Transfer(guti, request)
		return err
	})
	switch {
	case !errors.Is(found, namf.ErrNoContext) && !errors.Is(found, namf.ErrInTransit):
		return response, found
	case errors.Is(errors.Join(heard, found), namf.ErrInTransit):
		return nil, namf.ErrSpent // by the same message, a moment ago
	}
	return nil, cmp.Or(err, found)
}

// Fetched tells the SMFs of the new AMF, which has now taken the UE's first
// message. The caller has the UE's turn.
func (m *Mover) Fetched(u *stock.UE, claimed stock.Identity) {
	self := amfcontext.GetSelf()
	for session := range u.Sessions {
		_, _, _, err := consumer.GetConsumer().SendUpdateSmContextHandoverBetweenAMF(u.Context, session, self.NfId, &self.ServedGuamiList[0], false)
		if err != nil {
			u.Context.GmmLog.Errorf("Telling the SMF of PDU session %d its new AMF: %v", session.PduSessionID(), err)
		}
	}
	m.Resumed(u, claimed)
}

// Resumed follows the first message of a UE that has come from another AMF, now or
// earlier, and may not have its new 5G-GUTI yet. The caller has the UE's turn.
func (m *Mover) Resumed(u *stock.UE, claimed stock.Identity) {
	if u.Past != nil && !claimed.Registers && (!claimed.IsOurs() || m.ues.WithTMSI(claimed.TMSI) != u) {
		standIn(u)
	}
}

// UEContextTransfer gives up a UE that has proved to be at another AMF. Its MAC
// is good once, so a repeated call is refused and changes nothing.
func (m *Mover) UEContextTransfer(_ context.Context, id string, request *namf.TransferRequest, _ namf.Parts) (*namf.TransferResponse, namf.Parts, error) {
	guti := strings.ToLower(strings.TrimPrefix(id, "5g-guti-"))
	if len(guti) < sTMSIDigits {
		return nil, nil, namf.ErrNoContext
	}
	tmsi, err := strconv.ParseUint(guti[len(guti)-tmsiDigits:], 16, 32)
	if err != nil {
		return nil, nil, namf.ErrNoContext
	}
	for _, u := range m.Candidates(stock.Identity{GUAMI: guti[:len(guti)-tmsiDigits], TMSI: int32(tmsi)}) {
		if response, err := m.giveUp(u, request); !errors.Is(err, namf.ErrNoContext) {
			return response, nil, err
		}
	}
	return nil, nil, m.left.get(sTMSI(guti)).refusal()
}

// giveUp returns namf.ErrNoContext if the message is not u's. That is no alarm:
// after a restart, this AMF gives a UE's 5G-TMSI to another.
func (m *Mover) giveUp(u *stock.UE, request *namf.TransferRequest) (*namf.TransferResponse, error) {
	u.Turn.Lock()
	defer u.Turn.Unlock()
	if !u.IsCurrent() {
		return nil, namf.ErrNoContext
	}
	access, err := u.ProveAccess(request.Cellproof.GNB, request.Cellproof.Container, request.Cellproof.NAS)
	switch {
	case errors.Is(err, defence.ErrStranger):
		return nil, namf.ErrNoContext
	case err != nil:
		return nil, namf.ErrSpent
	}
	response := &namf.TransferResponse{}
	if request.Cellproof.Inherits && u.IsRegistered() {
		response.Cellproof.Unfinished = bequeath(u, request.Cellproof.From)
	}
	if !repair.TakeOverRegistered(u) {
		return nil, namf.ErrNoContext
	}
	response.UeContext, response.Cellproof.Context = m.export(u)
	token := m.defences.AnswerAccess(&u.Defence, access)
	response.Cellproof.Token = token[:]
	m.leave(u, request.Cellproof.From)
	return response, nil
}
