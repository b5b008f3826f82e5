// Package policy says which defences a party offers, and what it does about a
// peer that lacks one.
package policy

import (
	"fmt"
	"strings"
)

// Level is a party's stance on one defence.
type Level uint8

const (
	// Off neither offers nor runs the defence.
	Off Level = iota
	// Prefer serves a peer that lacks the defence, and counts and logs it.
	Prefer
	// Require refuses such a peer.
	Require
)

var levelNames = [...]string{"off", "prefer", "require"}

func (l Level) String() string { return levelNames[min(l, Require)] }

// MarshalText writes off, prefer or require.
func (l Level) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// UnmarshalText reads off, prefer or require.
func (l *Level) UnmarshalText(text []byte) error {
	for level, name := range levelNames {
		if strings.EqualFold(string(text), name) {
			*l = Level(level)
			return nil
		}
	}
	return fmt.Errorf("policy %q is not off, prefer or require", text)
}

// Defences is a set of protocol features, as it goes on the wire.
type Defences uint16

const (
	// SignedSIB1 is Schnorr-HIBS on system information.
	SignedSIB1 Defences = 1 << iota
	// Mechanism1 is BARON with a challenge from the UE.
	Mechanism1
	// Mechanism2 is BARON with a token that the UE is told beforehand.
	Mechanism2
	// NonceRAN is the target gNB's nonce T1.
	NonceRAN
	// NonceUE is the UE's nonce T2.
	NonceUE
	// T1InRegistration returns T1 with a mobility registration's accept.
	T1InRegistration

	// Tokens is either mechanism of BARON.
	Tokens = Mechanism1 | Mechanism2
	// Nonces is either nonce.
	Nonces = NonceRAN | NonceUE
)

// Has reports whether d holds any of these.
func (d Defences) Has(these Defences) bool { return d&these != 0 }

func (d Defences) String() string {
	var names []string
	for i, name := range [...]string{"sib1", "baron-1", "baron-2", "t1", "t2", "t1-in-registration"} {
		if d.Has(1 << i) {
			names = append(names, name)
		}
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, "+")
}

// Policy is a party's stance on each defence.
type Policy struct {
	SIB1, Tokens, Nonces Level
}

// Offer returns every form of the defences that are not off.
func (p Policy) Offer() Defences { return p.atLeast(Prefer) }

func (p Policy) atLeast(level Level) (d Defences) {
	if p.SIB1 >= level {
		d |= SignedSIB1
	}
	if p.Tokens >= level {
		d |= Tokens
	}
	if p.Nonces >= level {
		d |= Nonces | T1InRegistration
	}
	return d
}

// Shortfall returns what got lacks of want, leaving out defences that are off,
// and whether that is a reason to refuse.
func (p Policy) Shortfall(want, got Defences) (missing Defences, refuse bool) {
	missing = want & p.Offer() &^ got &^ T1InRegistration
	return missing, missing.Has(p.atLeast(Require))
}

// Lacking is [Policy.Shortfall] for a party that takes any form of a defence,
// among those in scope.
func (p Policy) Lacking(scope, got Defences) (missing Defences, refuse bool) {
	for _, forms := range [...]Defences{Tokens, Nonces} {
		if got.Has(forms) {
			got |= forms
		}
	}
	return p.Shortfall(scope, got)
}
