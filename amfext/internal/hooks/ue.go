package hooks

import (
	"bytes"
	"encoding/hex"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// ue is our record of one UE, beside the AMF's.
type ue struct {
	amfUe *amfcontext.AmfUe

	// turn is held while a PDU of this UE is handled, and guards these three.
	turn sync.Mutex
	// tmsis has the present 5G-TMSI and the one before, which holds for a UE
	// that never heard of the change (TS 24.501 §5.5.1.3.8).
	tmsis      [2]int32
	handover   *handover
	pathSwitch *pathSwitch

	// mu guards the rest, which the AMF's timers and SBI calls reach through
	// Write. It is never held while sending.
	mu      sync.Mutex
	session session
	chain   chain
	// fromIdle is set while an Initial UE Message is handled, and accessToken
	// is the answer to its challenge.
	fromIdle    bool
	accessToken baron.Token
	// forUE waits for the next downlink NAS message.
	forUE      []byte
	setupGuard *time.Timer
}

// session is what the UE and the AMF share under one K_AMF.
type session struct {
	// kamf is in the AMF's own form, and shares its memory.
	kamf     string
	channel  channel.Channel
	cte      baron.Key
	defences policy.Defences
	// policy is this AMF's, or stricter for a UE that came from a stricter one.
	policy policy.Policy
	// confirming is set until the UE has shown that it got the confirmation.
	confirming bool
	// rootsSent and rootsHeld are the versions of the endorsed roots that were
	// last sent to the UE, and that it is known to have.
	rootsSent, rootsHeld uint32
}

// chain follows the AS key chain that the gNB was given.
type chain struct {
	kamf string
	// start identifies the initial K_gNB.
	start [8]byte
	hop   askey.Hop
	// capabilities is the UE Security Capabilities IE, as registered.
	capabilities [9]byte
}

// ifFree runs f in u's turn, unless a PDU has that.
func (u *ue) ifFree(f func()) bool {
	if !u.turn.TryLock() {
		return false
	}
	defer u.turn.Unlock()
	f()
	return true
}

func (u *ue) negotiated() policy.Defences {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.session.defences
}

// rekey starts the session of a new K_AMF. It keeps that of the present one,
// whose counters must not start again. The caller holds mu.
func (u *ue) rekey(p policy.Policy) {
	if u.session.kamf == u.amfUe.Kamf {
		return
	}
	var kamf askey.KAMF
	if len(u.amfUe.Kamf) == hex.EncodedLen(len(kamf)) {
		_, _ = hex.Decode(kamf[:], []byte(u.amfUe.Kamf)) // the AMF encoded it
	}
	u.session, u.forUE = session{kamf: u.amfUe.Kamf, channel: channel.New(kamf), cte: baron.CoreKey(kamf), policy: p}, nil
}

// countHops follows the AMF's NCC, which moves by one at a time, failed
// handovers included, and returns the full count.
func (u *ue) countHops() askey.Hop {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.chain.hop = u.chain.hop.Advance(u.amfUe.NCC)
	return u.chain.hop
}

// chainIsBroken reports that the AMF has started a new key chain, as it does
// at re-authentication, without giving it to the gNB. An NH from it would
// mean nothing to the UE.
func (u *ue) chainIsBroken() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.chain.kamf != u.amfUe.Kamf || !bytes.HasPrefix(u.amfUe.Kgnb, u.chain.start[:])
}
