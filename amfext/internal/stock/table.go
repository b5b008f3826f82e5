package stock

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	amfcontext "github.com/free5gc/amf/internal/context"
)

// Table finds our record of a UE. Its lock is never held while taking another.
type Table struct {
	mu      sync.RWMutex
	byAmfUe map[*amfcontext.AmfUe]*UE
	// contexts has the keys of byAmfUe, each at its UE's slot.
	contexts []*amfcontext.AmfUe
	byTMSI   map[int32]*UE
	// byID is by AMF UE NGAP ID.
	byID map[int64]Connection
	// lastAuthentication is in Unix nanoseconds, and only ever rises.
	lastAuthentication atomic.Int64
}

// NewTable returns an empty table.
func NewTable() *Table {
	return &Table{byAmfUe: map[*amfcontext.AmfUe]*UE{}, byTMSI: map[int32]*UE{}, byID: map[int64]Connection{}}
}

// Connection finds one that we follow by its AMF UE NGAP ID.
func (t *Table) Connection(id int64) (Connection, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	c, ok := t.byID[id]
	return c, ok
}

// WithTMSI finds a UE by any of its [UE.TMSIs], or returns nil.
func (t *Table) WithTMSI(tmsi int32) *UE {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byTMSI[tmsi]
}

func (t *Table) withAmfUe(amfUe *amfcontext.AmfUe) *UE {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byAmfUe[amfUe]
}

// WithSUPI returns the record of the context that the AMF serves for a
// subscriber, or nil.
func (t *Table) WithSUPI(supi string) *UE {
	amfUe, _ := amfcontext.GetSelf().AmfUeFindBySupi(supi)
	return t.withAmfUe(amfUe)
}

func (t *Table) newUE(amfUe *amfcontext.AmfUe) *UE {
	u := &UE{Context: amfUe, table: t}
	u.authentication.Store(t.nextAuthentication())
	return u
}

// Add starts the record of a context from another AMF. The caller gets its turn.
func (t *Table) Add(amfUe *amfcontext.AmfUe) *UE {
	u := t.newUE(amfUe)
	u.Turn.Lock()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.insert(u)
	return u
}

// insert needs the lock.
func (t *Table) insert(u *UE) {
	t.remove(u.Context)
	u.slot, t.byAmfUe[u.Context] = int32(len(t.contexts)), u
	t.contexts = append(t.contexts, u.Context)
}

// remove needs the lock.
func (t *Table) remove(amfUe *amfcontext.AmfUe) {
	u := t.byAmfUe[amfUe]
	if u == nil {
		return
	}
	last := len(t.contexts) - 1
	moved := t.contexts[last]
	t.contexts[u.slot], t.byAmfUe[moved].slot = moved, u.slot
	t.contexts = slices.Delete(t.contexts, last, last+1)
	delete(t.byAmfUe, amfUe)
}

// Adopt starts to follow a connection whose UE the AMF has authenticated, so
// that no stranger can make the table grow.
func (t *Table) Adopt(id int64) (Connection, bool) {
	ranUe := amfcontext.GetSelf().RanUeFindByAmfUeNgapID(id)
	if ranUe == nil {
		return Connection{}, false
	}
	amfUe := ranUe.AmfUe
	if amfUe == nil || amfUe.Kamf == "" {
		return Connection{}, false
	}
	return t.link(ranUe, amfUe), true
}

// link records a connection, and its UE if that is new.
func (t *Table) link(ranUe *amfcontext.RanUe, amfUe *amfcontext.AmfUe) Connection {
	t.mu.Lock()
	defer t.mu.Unlock()
	u := t.byAmfUe[amfUe]
	if u == nil {
		u = t.newUE(amfUe)
		t.insert(u)
	}
	c := Connection{u, ranUe}
	t.byID[ranUe.AmfUeNgapId] = c
	return c
}

func (t *Table) unlink(ranUe *amfcontext.RanUe) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byID[ranUe.AmfUeNgapId].RanUe == ranUe {
		delete(t.byID, ranUe.AmfUeNgapId)
	}
}

// index gives a UE other 5G-TMSIs. The caller has u's turn.
func (t *Table) index(u *UE, next tmsis) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byAmfUe[u.Context] != u {
		return
	}
	for _, old := range u.tmsis {
		if !slices.Contains(next[:], old) {
			t.unindex(u, old)
		}
	}
	u.tmsis, t.byTMSI[next[present]] = next, u
}

// unindex needs the lock.
func (t *Table) unindex(u *UE, tmsi int32) {
	if t.byTMSI[tmsi] == u {
		delete(t.byTMSI, tmsi)
	}
}

// drop needs u's turn.
func (t *Table) drop(u *UE) {
	if u.Past != nil {
		u.Past.Forget()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, tmsi := range u.tmsis {
		t.unindex(u, tmsi)
	}
	t.remove(u.Context)
}

// Snapshot lists all that the table has.
func (t *Table) Snapshot() ([]*UE, []Connection) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return slices.Collect(maps.Values(t.byAmfUe)), slices.Collect(maps.Values(t.byID))
}
