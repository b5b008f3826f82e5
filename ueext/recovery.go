package ueext

import (
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// returnToSource is the hybrid rule of BARON §4.6.1. The source takes the UE
// back by itself. If the UE can no longer hear it, any cell does, through the
// AMF: that is initial access, whose MAC also lets the AMF end the handover.
func (u *UE) returnToSource(source *link) {
	recovery := u.handover.recovery
	if recovery.IsZero() || u.transmitters[source.peer] == nil {
		if recovery.IsZero() && u.negotiated() != 0 {
			u.bar(source.peer, true) // it stripped the command
		}
		u.disconnect(prim.Resume)
		return
	}
	if u.serving != source {
		u.out.Add(prim.Message{Kind: prim.Return, Peer: source.peer, Cell: source.cell})
	}
	u.serving, u.source, u.handover = source, nil, handover{}

	key := baron.SourceKey(source.chain.Key)
	request := u.withNewChallenge()
	request.Proof, request.Suspect = key.RecoveryProof(source.cell.Cell, recovery), u.trouble.suspect(source.peer)
	u.expected = key.RecoveryAnswer(source.cell.Cell, recovery)
	u.toCell(prim.RRCInformation, nil, request.Marshal())
	u.enter(recovering, 1)
}

func (u *UE) recoveryAnswer(answer baron.Token) {
	if u.state != recovering {
		return
	}
	if !u.expected.Matches(answer) {
		u.fail("the source's answer is wrong")
		return
	}
	u.trouble.displaced, u.fallback = true, fallback{}
	u.served()
}
