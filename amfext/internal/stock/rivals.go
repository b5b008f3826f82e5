package stock

import "time"

// From the end of AKA to the Registration Accept, a subscriber has two contexts: the
// one that the AMF finds by the SUPI, and a rival that has yet to prove its keys.

// NoteAuthentication records that the UE has a new K_AMF.
func (u *UE) NoteAuthentication() {
	u.authentication.Store(u.table.nextAuthentication())
	u.mu.Lock()
	defer u.mu.Unlock()
	clear(u.chain.start[:])
}

// nextAuthentication keeps this AMF's own runs of AKA in order, whatever the clock does.
func (t *Table) nextAuthentication() int64 {
	for {
		last := t.lastAuthentication.Load()
		if next := max(last+1, time.Now().UnixNano()); t.lastAuthentication.CompareAndSwap(last, next) {
			return next
		}
	}
}

// Authenticated returns when the context's AKA ended, at whichever AMF.
func (u *UE) Authenticated() time.Time { return time.Unix(0, u.authentication.Load()) }

// Backdate takes that time from another AMF, but none that would outrank a later AKA here.
func (u *UE) Backdate(authenticated time.Time) {
	if !authenticated.IsZero() && authenticated.Before(u.Authenticated()) {
		u.authentication.Store(authenticated.UnixNano())
	}
}

// Predecessor returns the context that the AMF has for this subscriber, if that
// is another one, or nil.
func (u *UE) Predecessor() *UE {
	if current := u.table.WithSUPI(u.SUPI()); current != u {
		return current
	}
	return nil
}

// IsOlderThan reports whether this context's AKA ended before the other's. It needs
// no turn.
func (u *UE) IsOlderThan(other *UE) bool {
	return u.authentication.Load() < other.authentication.Load()
}

// WithholdSUPI takes the SUPI from the AMF's context until [UE.RestoreSUPI]. If
// the AMF removed a rival that had it, it would lose the predecessor instead.
func (u *UE) WithholdSUPI() { u.withheldSUPI, u.Context.Supi = new(u.SUPI()), "" }

// RestoreSUPI is for a rival that has proved its keys.
func (u *UE) RestoreSUPI() { u.Context.Supi, u.withheldSUPI = u.SUPI(), nil }
