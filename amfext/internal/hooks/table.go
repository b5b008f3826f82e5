package hooks

import (
	"maps"
	"slices"
	"sync"

	amfcontext "github.com/free5gc/amf/internal/context"
)

// connection is one UE-associated NG connection of a UE that we know.
type connection struct {
	ue    *ue
	ranUe *amfcontext.RanUe
}

// table finds our record of a UE. Its lock is never held while taking another.
type table struct {
	mu      *sync.RWMutex
	byAmfUe map[*amfcontext.AmfUe]*ue
	byTMSI  map[int32]*ue
	// byID is by AMF UE NGAP ID.
	byID map[int64]connection
}

func newTable() table {
	return table{new(sync.RWMutex), map[*amfcontext.AmfUe]*ue{}, map[int32]*ue{}, map[int64]connection{}}
}

func (t *table) connection(id int64) (connection, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	c, ok := t.byID[id]
	return c, ok
}

func (t *table) withTMSI(tmsi int32) *ue {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byTMSI[tmsi]
}

func (t *table) withAmfUe(amfUe *amfcontext.AmfUe) *ue {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byAmfUe[amfUe]
}

func (t *table) add(u *ue) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.byAmfUe[u.amfUe] = u
}

// link records a connection, and its UE if that is new.
func (t *table) link(ranUe *amfcontext.RanUe, amfUe *amfcontext.AmfUe) connection {
	t.mu.Lock()
	defer t.mu.Unlock()
	u := t.byAmfUe[amfUe]
	if u == nil {
		u = &ue{amfUe: amfUe}
		t.byAmfUe[amfUe] = u
	}
	c := connection{u, ranUe}
	t.byID[ranUe.AmfUeNgapId] = c
	return c
}

func (t *table) unlink(ranUe *amfcontext.RanUe) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byID[ranUe.AmfUeNgapId].ranUe == ranUe {
		delete(t.byID, ranUe.AmfUeNgapId)
	}
}

// index follows a change of 5G-TMSI. The caller has u's turn.
func (t *table) index(u *ue) {
	if u.tmsis[0] == u.amfUe.Tmsi {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byAmfUe[u.amfUe] == u {
		t.unindex(u, u.tmsis[1])
		u.tmsis = [2]int32{u.amfUe.Tmsi, u.tmsis[0]}
		t.byTMSI[u.tmsis[0]] = u
	}
}

// unindex needs the lock.
func (t *table) unindex(u *ue, tmsi int32) {
	if t.byTMSI[tmsi] == u {
		delete(t.byTMSI, tmsi)
	}
}

func (t *table) drop(u *ue) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.unindex(u, u.tmsis[0])
	t.unindex(u, u.tmsis[1])
	delete(t.byAmfUe, u.amfUe)
}

func (t *table) snapshot() ([]*ue, []connection) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return slices.Collect(maps.Values(t.byAmfUe)), slices.Collect(maps.Values(t.byID))
}

// adopt starts to follow a connection whose UE the AMF has authenticated, so
// that no stranger can make the table grow.
func (h *Hooks) adopt(id int64) (connection, bool) {
	ranUe := amfcontext.GetSelf().RanUeFindByAmfUeNgapID(id)
	if ranUe == nil {
		return connection{}, false
	}
	amfUe := ranUe.AmfUe
	if amfUe == nil || amfUe.Kamf == "" {
		return connection{}, false
	}
	return h.ues.link(ranUe, amfUe), true
}

// stillHeld reports whether the AMF still has this connection for this UE, and
// forgets it if not. The caller has the UE's turn.
func (h *Hooks) stillHeld(c connection) bool {
	if c.ranUe.AmfUe == c.ue.amfUe {
		return true
	}
	h.ues.unlink(c.ranUe)
	return false
}

// dropIfGone forgets a UE that the AMF has removed. The caller has its turn.
func (h *Hooks) dropIfGone(u *ue) {
	if current, _ := amfcontext.GetSelf().AmfUeFindBySupi(u.amfUe.Supi); current != u.amfUe && u.amfUe.RanUe[access] == nil && u.handover == nil {
		h.ues.drop(u)
	}
}

// sweep catches what the AMF removed on a timer or an SBI call, unseen by the
// hooks. It skips a UE that is busy, and counts the handovers in progress.
func (h *Hooks) sweep() (handovers int) {
	ues, connections := h.ues.snapshot()
	for _, c := range connections {
		c.ue.ifFree(func() { h.stillHeld(c) })
	}
	for _, u := range ues {
		u.ifFree(func() {
			h.settle(connection{ue: u})
			h.dropIfGone(u)
			if u.handover != nil {
				handovers++
			}
		})
	}
	return handovers
}
