package ueext

import (
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// fail ends whatever the UE is waiting for.
func (u *UE) fail(why string) { u.failAs(silent, why) }

func (u *UE) failAs(how failure, why string) {
	switch {
	case u.state == idle:
	case u.state == accessing && u.screens():
		u.accessFailed(u.serving.peer, how, why)
	case u.state == arriving:
		u.cellFailed(u.serving.peer, how, why)
		u.abandoned = append(u.abandoned, u.serving.chain.Key)
		u.returnToSource(u.source)
	default:
		u.notice(prim.NoticeDropped, "connection given up while %s: %s", stateNames[u.state], why)
		u.disconnect(prim.Resume)
	}
}

func (u *UE) linkLost(peer uint64) {
	switch {
	case u.state == idle && u.isWary():
		u.accessFailed(peer, unavailable, "the cell did not take the UE")
	case u.state == idle:
		u.disconnect(prim.Resume)
	case peer == u.serving.peer:
		u.fail("the radio link failed")
	}
}

// disconnect goes idle, and tells NAS what to do next, if anything. A K_AMF that
// the AMF has never answered under is of no use on another connection.
func (u *UE) disconnect(then prim.Kind) {
	if u.core != nil && !u.core.settled() {
		u.core, then = nil, prim.Reauthenticate
	}
	u.endConnection()
	u.out.Add(prim.Message{Kind: prim.Disconnect})
	if then != 0 {
		u.out.Add(prim.Message{Kind: then})
	}
}

func (u *UE) endConnection() {
	u.serving, u.source, u.handover, u.expected = nil, nil, handover{}, baron.Token{}
	u.access, u.abandoned, u.previous, u.fallback = access{}, nil, nil, fallback{}
	if packets := u.held.Waiting(); packets > 0 {
		u.discarded += packets
		u.notice(prim.NoticeDiscarded, "%d user packets were waiting when the connection ended", packets)
	}
	u.held.Clear()
	u.enter(idle, 0)
}
