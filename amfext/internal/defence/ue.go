package defence

import (
	"crypto/subtle"
	"encoding/hex"
	"sync"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// UE is what a UE and the AMF share. The zero UE has negotiated nothing.
type UE struct {
	// mu guards the rest, which the AMF's timers and SBI calls reach as it sends.
	mu sync.Mutex
	session
}

// session lasts as long as one K_AMF.
type session struct {
	// supi shares its memory with the AMF's.
	supi     string
	channel  channel.Channel
	cte      baron.Key
	defences policy.Defences
	// floor is the policy of the AMF that the UE came from. It holds while this
	// AMF's own is of the generation arrivedUnder.
	arrivedUnder uint16
	floor        policy.Policy

	// confirming is set until the UE has shown that it got the confirmation.
	confirming bool
	// rootsSent and rootsHeld are the versions of the endorsed roots that were
	// last sent to the UE, and that it is known to have.
	rootsSent, rootsHeld uint32
	// waiting is nil but for moments, which keeps each UE's record small.
	waiting *waiting
}

// waiting is what the AMF's next message of some kind will carry.
type waiting struct {
	// accessToken is the answer to the challenge of the access being handled.
	accessToken baron.Token
	// forUE goes with a downlink NAS message.
	forUE []byte
}

// takeWaiting needs mu.
func (u *UE) takeWaiting() (w waiting) {
	if u.waiting != nil {
		w, u.waiting = *u.waiting, nil
	}
	return w
}

// Negotiated returns the defences that run with the UE.
func (u *UE) Negotiated() policy.Defences {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.defences
}

func (u *UE) name() string {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.supi
}

// rekey starts the session of a new K_AMF, given in hexadecimal. It keeps that of
// the present one, whose counters must not start again. The caller holds mu.
func (u *UE) rekey(supi, hexKAMF string) {
	var kamf askey.KAMF
	if len(hexKAMF) == hex.EncodedLen(len(kamf)) {
		_, _ = hex.Decode(kamf[:], []byte(hexKAMF)) // the AMF encoded it
	}
	if cte := baron.CoreKey(kamf); subtle.ConstantTimeCompare(cte[:], u.cte[:]) != 1 {
		u.session = session{supi: supi, channel: channel.New(kamf), cte: cte}
	}
}

// policyFor is this AMF's policy, or stricter for a UE that came from a stricter
// one. The caller holds u.mu.
func (a *AMF) policyFor(u *UE) policy.Policy {
	now := a.stance.Load()
	if u.arrivedUnder != now.generation {
		return now.policy
	}
	own, floor := now.policy, u.floor
	return policy.Policy{SIB1: max(own.SIB1, floor.SIB1), Tokens: max(own.Tokens, floor.Tokens), Nonces: max(own.Nonces, floor.Nonces)}
}
