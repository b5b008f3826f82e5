// Package baron computes the tokens by which a cell proves that the closest
// trusted entity (CTE) sent the UE there, and those of recovery.
//
// The thesis encrypts 32-bit values and relates them by H(x) = x + 1. Here a
// token is 128 bits of a labelled PRF, keyed for one UE and bound to the
// procedure and the cell, so a challenge need not be secret.
//
// Reference: Lotto, "BARON: Base-Station Authentication Through Core Network
// for Mobility Management in 5G Networks", chapter 4.
package baron

import (
	"crypto/subtle"
	"encoding/binary"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/internal/prf"
)

const (
	labelCoreKey        = "cellproof/v1 baron core key"
	labelSourceKey      = "cellproof/v1 baron source key"
	labelHandover       = "cellproof/v1 baron handover"
	labelAccess         = "cellproof/v1 baron access"
	labelRecoveryProof  = "cellproof/v1 baron recovery proof"
	labelRecoveryAnswer = "cellproof/v1 baron recovery answer"
)

// Token is a challenge, a token or a proof. The zero Token stands for none.
type Token [16]byte

// IsZero reports, in constant time, whether the token is absent.
func (t Token) IsZero() bool { return subtle.ConstantTimeCompare(t[:], make([]byte, len(t))) == 1 }

// Matches compares in constant time. An absent token matches nothing.
func (t Token) Matches(other Token) bool {
	return subtle.ConstantTimeCompare(t[:], other[:]) == 1 && !t.IsZero()
}

// Key is K_CTE, which the UE shares with one closest trusted entity.
type Key [32]byte

// CoreKey is the key when the AMF is the CTE: N2 handover and initial access.
func CoreKey(kamf askey.KAMF) Key { return prf.Sum((*[32]byte)(&kamf), labelCoreKey) }

// SourceKey is the key when the source gNB is: Xn handover, and recovery to it.
func SourceKey(kgnb askey.KGNB) Key { return prf.Sum((*[32]byte)(&kgnb), labelSourceKey) }

func (k Key) token(label string, cell ident.Cell, a, b []byte) Token {
	id := cell.Bytes()
	return prf.Sum128((*[32]byte)(&k), label, id[:], a, b)
}

// HandoverToken is mechanism 1's answer to the UE's challenge (§4.3). The
// CTE's recovery token makes it new even if a refused handover is tried again.
func (k Key) HandoverToken(target ident.Cell, challenge, recovery Token) Token {
	return k.token(labelHandover, target, challenge[:], recovery[:])
}

// AccessToken is the answer at initial access from idle (§4.3, figure 4.2).
func (k Key) AccessToken(cell ident.Cell, challenge Token, sequence uint32) Token {
	return k.token(labelAccess, cell, challenge[:], binary.BigEndian.AppendUint32(nil, sequence))
}

// RecoveryProof is RT', by which the UE returns to the source cell (§4.6.1).
func (k Key) RecoveryProof(source ident.Cell, recovery Token) Token {
	return k.token(labelRecoveryProof, source, recovery[:], nil)
}

// RecoveryAnswer is the source's reply to [Key.RecoveryProof].
func (k Key) RecoveryAnswer(source ident.Cell, recovery Token) Token {
	return k.token(labelRecoveryAnswer, source, recovery[:], nil)
}
