package ue

import "time"

// sib1Age is two periods of SIB1 (TS 38.331 §5.2.1).
const sib1Age = 320 * time.Millisecond

// reacquire reads again each SIB1 that the UE has not heard lately. A cell is
// chosen only on a signature that is valid at that moment, and a world with many
// UEs leaves the periodic broadcast out.
func (u *UE) reacquire() {
	for peer, read := range u.read {
		if t := u.heard[peer]; time.Since(read) > sib1Age && !t.Off {
			u.Hear(t, t.Station.Beacon())
		}
	}
}
