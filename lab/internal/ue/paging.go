package ue

import (
	"bytes"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
)

// Is reports whether the UE has this 5G-S-TMSI.
func (u *UE) Is(sTMSI []byte) bool {
	own, registered := u.nas.STMSI()
	return registered && bytes.Equal(own[:], sTMSI)
}

// HearPaging takes a cell's paging message. An idle UE answers one that has its
// 5G-S-TMSI and comes from the cell that it camps on (TS 38.304 §7.1).
func (u *UE) HearPaging(from *sim.Transmitter, sTMSI []byte) {
	if !u.Is(sTMSI) || u.serving != nil || u.task != none {
		return
	}
	u.reacquire()
	if cells := u.Candidates(); len(cells) > 0 && cells[0].Peer == from.Peer {
		u.Pagings++
		u.paged = true
		u.want(resuming)
	}
}
