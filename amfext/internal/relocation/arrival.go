package relocation

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// arrivalLimit ends a handover of which neither the source AMF nor the target
// gNB says any more. Until then its ID is remembered, against repeated calls.
const arrivalLimit = 20 * time.Second

// arrival is a handover from another AMF, at the target AMF.
type arrival struct {
	namf.Handover
	ue     atomic.Pointer[stock.UE]
	source namf.Peer
	// prepared is closed when response and parts are set, or never will be.
	prepared chan struct{}
	once     sync.Once
	response *namf.CreateResponse
	parts    namf.Parts
	// refusal is the target gNB's cause, and is set before that.
	refusal *models.NgApCause
	// acknowledged is a copy of the target's connection, for use without the UE's turn.
	acknowledged atomic.Pointer[amfcontext.RanUe]
	// committing is set while this AMF waits for the source with the UE's turn.
	committing atomic.Bool
	// released is set once the source has cancelled, perhaps before ue is.
	released atomic.Bool
}

// CreateUEContext prepares the target gNB. A repeated call gets the same answer.
func (m *Mover) CreateUEContext(ctx context.Context, supi string, request *namf.CreateRequest, parts namf.Parts) (*namf.CreateResponse, namf.Parts, error) {
	if request.Cellproof.ID == "" || request.UeContext == nil || request.UeContext.Supi != supi ||
		request.TargetId == nil || request.TargetId.RanNodeId == nil || parts.Get(request.SourceToTargetData) == nil {
		return nil, nil, namf.Refuse(http.StatusBadRequest, "MANDATORY_IE_MISSING", "the request lacks its ID, UE, target or container")
	}
	known, repeated := m.arrivals.LoadOrStore(request.Cellproof.Handover, &arrival{Handover: request.Cellproof.Handover, prepared: make(chan struct{})})
	a := known.(*arrival)
	if !repeated {
		if err := m.prepareArrival(a, request, parts); err != nil {
			if a.conclude(nil, nil); a.ue.Load() == nil {
				m.arrivals.Delete(a.Handover)
			}
			return nil, nil, err
		}
	}
	select {
	case <-a.prepared:
	case <-ctx.Done():
		if !repeated {
			m.abortArrival(a)
		}
		return nil, nil, ctx.Err()
	}
	if a.response == nil {
		problem := namf.Refuse(http.StatusForbidden, "HANDOVER_FAILURE", "the target gNB did not take the UE")
		problem.NgapCause = a.refusal
		return nil, nil, problem
	}
	return a.response, a.parts, nil
}

func (m *Mover) prepareArrival(a *arrival, request *namf.CreateRequest, parts namf.Parts) error {
	source, isPeer := m.directory.At(request.N2NotifyUri)
	ran, isOurs := amfcontext.GetSelf().AmfRanFindByRanID(*request.TargetId.RanNodeId)
	if !isPeer || !isOurs {
		return errors.New("the NRF does not know the source AMF, or this AMF the target gNB")
	}
	u, err := m.adoptContext(request.UeContext, &request.Cellproof.Context)
	if err != nil {
		return err
	}
	defer u.Turn.Unlock()
	a.source = source
	a.ue.Store(u)
	time.AfterFunc(arrivalLimit, func() {
		m.abortArrival(a)
		m.arrivals.Delete(a.Handover)
	})
	grant := defence.Grant{Cell: request.Cellproof.Cell, Mechanism: request.Cellproof.Tokens}
	copy(grant.Token[:], request.Cellproof.Token)
	u.Handover = &stock.Handover{OtherAMF: a, Tokens: defence.NewArrival(grant)}
	if a.released.Load() {
		err = errors.New("the source has cancelled")
	} else {
		err = m.requestArrival(u, ran, request, parts)
	}
	if err != nil {
		repair.AbortHandover(u)
	}
	return err
}

// requestArrival does what the AMF does on Handover Required for a gNB of its own.
func (m *Mover) requestArrival(u *stock.UE, ran *amfcontext.AmfRan, request *namf.CreateRequest, parts namf.Parts) error {
	var sessions ngapType.PDUSessionResourceSetupListHOReq
	for _, asked := range request.PduSessionList {
		session, ok := u.Context.SmContextFindByPDUSessionID(asked.PduSessionId)
		if !ok {
			continue
		}
		answer, _, _, _ := consumer.GetConsumer().SendUpdateSmContextN2HandoverPreparing(u.Context, session,
			models.N2SmInfoType_HANDOVER_REQUIRED, parts.Get(asked.N2InfoContent), amfcontext.GetSelf().NfId, request.TargetId)
		if answer != nil && answer.BinaryDataN2SmInformation != nil {
			ngapmessage.AppendPDUSessionResourceSetupListHOReq(&sessions, asked.PduSessionId, session.Snssai(), answer.BinaryDataN2SmInformation)
		}
	}
	if len(sessions.List) == 0 {
		return errors.New("no SMF prepared a session")
	}
	target, err := ran.NewRanUe(amfcontext.RanUeNgapIdUnspecified)
	if err != nil {
		return err
	}
	target.AmfUe, u.Handover.Target = u.Context, target
	pdu, err := ngapmessage.BuildHandoverRequest(target, causeForGNB(request.NgapCause, ngapType.CauseRadioNetworkPresentHandoverDesirableForRadioReason),
		sessions, ngapType.SourceToTargetTransparentContainer{Value: parts.Get(request.SourceToTargetData)}, false)
	if err != nil {
		return err
	}
	if sent, why := ngapmessage.SendToRanUe(target, pdu); !sent || u.Handover.Refused {
		return fmt.Errorf("the target gNB lacks a required defence, or cannot be reached %s", why)
	}
	return nil
}

// ReleaseUEContext cancels a handover. One that is not here may still be on its
// way, and the source relies on this AMF to leave nothing prepared at the SMF.
func (m *Mover) ReleaseUEContext(_ context.Context, _ string, request *namf.ReleaseRequest, _ namf.Parts) (*struct{}, namf.Parts, error) {
	m.releaseArrival(request.Cellproof)
	return &struct{}{}, nil, nil
}

func (m *Mover) releaseArrival(id namf.Handover) {
	m.forestall(id)
	if known, ok := m.arrivals.Load(id); ok {
		a := known.(*arrival)
		a.released.Store(true)
		m.abortArrival(a)
	}
}

// forestall has a CreateUEContext that comes after its release refused.
func (m *Mover) forestall(id namf.Handover) {
	const longestID, most = 64, 4096
	if len(id.ID) > longestID || m.forestalled.Load() >= most {
		return
	}
	refused := &arrival{Handover: id, prepared: make(chan struct{})}
	refused.conclude(nil, nil)
	if _, known := m.arrivals.LoadOrStore(id, refused); !known {
		m.forestalled.Add(1)
		time.AfterFunc(arrivalLimit, func() {
			m.arrivals.CompareAndDelete(id, refused)
			m.forestalled.Add(-1)
		})
	}
}

// abortArrival does not wait for a commit: that is waiting for the source, which
// may be waiting for this. The source's refusal then ends the handover.
func (m *Mover) abortArrival(a *arrival) {
	defer m.events.Survive("a handover from another AMF")
	for u := a.ue.Load(); u != nil && !a.committing.Load(); time.Sleep(time.Millisecond) {
		if u.IfFree(func() {
			if u.Handover != nil && u.Handover.OtherAMF == a {
				repair.AbortHandover(u)
			}
		}) {
			return
		}
	}
}

// Abort tells the source, if it still waits, and drops the UE.
func (a *arrival) Abort(u *stock.UE, undo func()) {
	a.acknowledged.Store(nil)
	undo()
	a.conclude(nil, nil)
	u.Discard()
}

func (a *arrival) conclude(response *namf.CreateResponse, parts namf.Parts) {
	a.once.Do(func() {
		a.response, a.parts = response, parts
		close(a.prepared)
	})
}
