package stock

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmcommon "github.com/free5gc/amf/internal/gmm/common"
	gmmmessage "github.com/free5gc/amf/internal/gmm/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// Access is the access type that the defences are about.
const Access = models.AccessType__3_GPP_ACCESS

// UE is our record of one UE, beside the AMF's.
type UE struct {
	Context *amfcontext.AmfUe
	Defence defence.UE
	table   *Table
	// authentication is when the context's AKA ended, in Unix nanoseconds.
	authentication atomic.Int64

	// Turn is held while a PDU of this UE is handled, and guards this group.
	// Unless they say otherwise, the methods need it.
	Turn  sync.Mutex
	tmsis tmsis
	// Inherited is set if the gNB has the UE from an N2 handover, and has had no
	// Initial Context Setup since.
	Inherited bool
	// withheldSUPI is set while the AMF's context must not have it.
	withheldSUPI *string
	// Past is nil unless the UE came from another AMF. It ends with the record.
	Past     interface{ Forget() }
	Handover *Handover
	// Switching has the nonces of the Path Switch Request being handled.
	Switching *defence.Nonces

	// mu guards this group, which the AMF's timers and SBI calls reach as it sends.
	// It is never held while sending.
	mu         sync.Mutex
	chain      chain
	setupGuard *time.Timer
	// fromIdle is set while an Initial UE Message is handled.
	fromIdle bool

	// slot belongs to the table, and to its lock.
	slot int32
}

// IfFree runs f in u's turn, unless a PDU has that.
func (u *UE) IfFree(f func()) bool {
	if !u.Turn.TryLock() {
		return false
	}
	defer u.Turn.Unlock()
	f()
	return true
}

// SUPI is the subscriber's permanent identity.
func (u *UE) SUPI() string {
	if u.Context.Supi == "" && u.withheldSUPI != nil {
		return *u.withheldSUPI
	}
	return u.Context.Supi
}

// KAMF is the UE's key, in hexadecimal.
func (u *UE) KAMF() string { return u.Context.Kamf }

// UplinkCount is the NAS COUNT of the last message that the AMF accepted.
func (u *UE) UplinkCount() uint32 { return u.Context.ULCount.Get() }

// IsRegistered is false during a registration too.
func (u *UE) IsRegistered() bool { return u.Context.State[Access].Is(amfcontext.Registered) }

// IsDeregistered is true before a registration, and after a deregistration.
func (u *UE) IsDeregistered() bool { return u.Context.State[Access].Is(amfcontext.Deregistered) }

// IsIdle reports that the UE has no connection through a gNB.
func (u *UE) IsIdle() bool { return u.Serving(Access) == nil }

// Serving returns the UE's connection over an access type, or nil. The AMF also
// keeps pointing at one that it has released on behalf of a newer context.
func (u *UE) Serving(access models.AccessType) *amfcontext.RanUe {
	if ranUe := u.Context.RanUe[access]; ranUe != nil && ranUe.AmfUe == u.Context {
		return ranUe
	}
	return nil
}

// IsUnconnected reports that the UE has no connection over either access type.
func (u *UE) IsUnconnected() bool {
	return u.IsIdle() && u.Serving(models.AccessType_NON_3_GPP_ACCESS) == nil
}

// IsCurrent reports whether this is the context that the AMF finds by its SUPI.
func (u *UE) IsCurrent() bool {
	current, _ := amfcontext.GetSelf().AmfUeFindBySupi(u.Context.Supi)
	return current == u.Context
}

// IsFollowed reports whether the table still has the record.
func (u *UE) IsFollowed() bool { return u.table.withAmfUe(u.Context) == u }

// Sessions yields the UE's PDU sessions.
func (u *UE) Sessions(yield func(*amfcontext.SmContext) bool) {
	u.Context.SmContextList.Range(func(_, session any) bool { return yield(session.(*amfcontext.SmContext)) })
}

// Resume has the AMF take the UE's first message from idle.
func (u *UE) Resume(in *Inbound) {
	u.setFromIdle(in.Is3GPP())
	defer u.setFromIdle(false)
	in.ToAMF()
	if ranUe := u.Serving(in.AccessType()); ranUe != nil {
		u.table.link(ranUe, u.Context)
	}
}

func (u *UE) setFromIdle(fromIdle bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.fromIdle = fromIdle
}

// IsResuming reports that [UE.Resume] is running. It needs no turn.
func (u *UE) IsResuming() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.fromIdle
}

// AwaitSetup calls expired after limit, unless [UE.EndSetup] comes first or a
// wait has begun already. It needs no turn.
func (u *UE) AwaitSetup(limit time.Duration, expired func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.setupGuard == nil {
		u.setupGuard = time.AfterFunc(limit, expired)
	}
}

// EndSetup ends the wait for an Initial Context Setup, and reports whether there was one.
func (u *UE) EndSetup() bool {
	u.Inherited = false
	u.mu.Lock()
	defer u.mu.Unlock()
	guard := u.setupGuard
	if u.setupGuard = nil; guard != nil {
		guard.Stop()
	}
	return guard != nil
}

// Prompt makes a connected UE answer, by repeating its 5G-GUTI (TS 24.501
// §5.4.4.2). It reports false for one that is idle or in another procedure.
func (u *UE) Prompt() bool {
	if u.IsIdle() || u.Handover != nil || u.Context.T3555 != nil || !u.IsRegistered() {
		return false
	}
	gmmmessage.SendConfigurationUpdateCommand(u.Context, Access, &amfcontext.ConfigurationUpdateCommandFlags{NeedGUTI: true})
	return true
}

// DropIfGone forgets a UE that the AMF has removed.
func (u *UE) DropIfGone() {
	if !u.IsCurrent() && u.IsUnconnected() && u.Handover == nil {
		u.table.drop(u)
	}
}

// Remove ends the UE's context, its sessions and its policy association.
func (u *UE) Remove() {
	gmmcommon.RemoveAmfUe(u.Context, true)
	u.table.drop(u)
}

// Discard removes a context whose sessions and policy association are no longer
// its own, and leaves those alone.
func (u *UE) Discard() {
	amfUe := u.Context
	if amfUe.SdmSubscriptionId != "" {
		go unsubscribe(&amfcontext.AmfUe{Supi: amfUe.Supi, NudmSDMUri: amfUe.NudmSDMUri, SdmSubscriptionId: amfUe.SdmSubscriptionId})
	}
	// Remove would take whichever context has this SUPI out of the pool.
	if !u.IsCurrent() {
		amfUe.Supi = ""
	}
	for access := range amfUe.RanUe {
		if u.Serving(access) == nil {
			amfUe.DetachRanUe(access) // or Remove would free its IDs a second time
		}
	}
	amfUe.Remove()
	u.table.drop(u)
}

func unsubscribe(subscriber *amfcontext.AmfUe) {
	defer n2server.Survive("the UDM")
	if problem, err := consumer.GetConsumer().SDMUnsubscribe(subscriber); problem != nil || err != nil {
		Log.Warnf("Ending the UDM subscription of %q: %+v %v", subscriber.Supi, problem, err)
	}
}
