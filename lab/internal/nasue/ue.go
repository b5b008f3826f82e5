// Package nasue is the lab UE's NAS layer (TS 24.501) and USIM, as a state
// machine without goroutines, timers or I/O. The caller carries the PDUs and
// decides when to retry. A UE is not safe for concurrent use.
package nasue

import (
	"bytes"
	"crypto/ecdh"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/free5gc/amf/cellproof/lab/internal/suci"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

// ErrNotRegistered reports a procedure that needs a GUTI and a security context.
var ErrNotRegistered = errors.New("the UE is not registered")

// Config is a subscription.
type Config struct {
	SUPI   string // imsi-…
	K, OPc [16]byte
	SQN    uint64 // the highest sequence number that the USIM has accepted
	Home   ident.PLMN

	// HomeKey is the home network's X25519 key for SUCI profile A. Without
	// it the UE uses the null scheme.
	HomeKey   []byte
	HomeKeyID uint8
	// Lax takes a Security Mode Command under the present key again, as UERANSIM does.
	Lax bool
	// Random defaults to crypto/rand.
	Random io.Reader
	// Challenge maps RAND to what the USIM gets: R1 in bound AKA. Nil leaves
	// it as it is. RES* is always derived from RAND.
	Challenge func(rand [16]byte) [16]byte
}

// UE is one subscriber's NAS state.
type UE struct {
	config       Config
	homeKey      *ecdh.PublicKey
	usim         usim
	serving      ident.PLMN
	capabilities []byte

	partial *partialContext  // authenticated, awaiting the Security Mode Command
	context *securityContext // in use
	secured bool             // the network has proved the context on this connection
	initial []byte           // the whole request, which Security Mode Complete repeats

	guti          []byte               // as the contents of a 5GS mobile identity
	address       netip.Addr           // of the first PDU session, while there is one
	further       map[uint8]netip.Addr // of the other sessions
	deregistering bool
}

// New returns a deregistered UE that is served by its home network.
func New(config Config) (*UE, error) {
	if _, err := suci.MSIN(config.SUPI, config.Home); err != nil {
		return nil, err
	}
	if config.SQN > snaka.MaxSQN {
		return nil, fmt.Errorf("SQN %d does not fit in 48 bits", config.SQN)
	}
	if config.Random == nil {
		config.Random = rand.Reader
	}
	if config.Challenge == nil {
		config.Challenge = func(rand [16]byte) [16]byte { return rand }
	}
	u := &UE{
		config:       config,
		usim:         usim{credentials: snaka.Credentials{K: config.K, OPc: config.OPc}, highestSQN: config.SQN},
		serving:      config.Home,
		capabilities: securityCapabilities,
	}
	if config.HomeKey != nil {
		var err error
		if u.homeKey, err = ecdh.X25519().NewPublicKey(config.HomeKey); err != nil {
			return nil, fmt.Errorf("home network key: %w", err)
		}
	}
	return u, nil
}

// SetServing names the network that the UE believes it is talking to.
func (u *UE) SetServing(plmn ident.PLMN) { u.serving = plmn }

// Reset deletes the security context, the GUTI and the PDU sessions. The USIM
// keeps its sequence number.
func (u *UE) Reset() {
	u.partial, u.context, u.secured, u.initial = nil, nil, false, nil
	u.guti, u.address, u.further, u.deregistering = nil, netip.Addr{}, nil, false
}

// Registered reports whether the UE has a GUTI and a security context.
func (u *UE) Registered() bool { return u.guti != nil && u.context != nil }

// Address returns the first PDU session's address, if there is a session.
func (u *UE) Address() (netip.Addr, bool) { return u.address, u.address.IsValid() }

// A 5G-GUTI is a type octet, PLMN and AMF region, then the 5G-S-TMSI.
const stmsiOffset = 5

// STMSI returns the 5G-S-TMSI: AMF set (10 bits), pointer (6) and 5G-TMSI (32).
func (u *UE) STMSI() ([6]byte, bool) {
	if u.guti == nil {
		return [6]byte{}, false
	}
	return [6]byte(u.guti[stmsiOffset:]), true
}

// UplinkCount returns the NAS COUNT of the last protected message that the UE
// built. K_gNB is derived from it (TS 33.501 §A.9).
func (u *UE) UplinkCount() uint32 {
	if u.context == nil {
		return 0
	}
	return u.context.nextUplink - 1
}

func (u *UE) suci() ([]byte, error) {
	return suci.Conceal(u.config.SUPI, u.config.Home, u.config.HomeKeyID, u.homeKey, u.config.Random)
}

// encode runs one of free5gc/nas's encoders.
func encode(encoder func(*bytes.Buffer) error) []byte {
	var b bytes.Buffer
	if err := encoder(&b); err != nil {
		panic(err) // they write fixed types to a buffer, which cannot fail
	}
	return b.Bytes()
}
