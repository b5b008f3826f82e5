package stock

// From the end of AKA to the Registration Accept, a subscriber has two contexts: the
// one that the AMF finds by the SUPI, and a rival that has yet to prove its keys.

// NoteAuthentication records that the UE has a new K_AMF.
func (u *UE) NoteAuthentication() {
	u.authentication.Store(u.table.authentications.Add(1))
	u.mu.Lock()
	defer u.mu.Unlock()
	clear(u.chain.start[:])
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
