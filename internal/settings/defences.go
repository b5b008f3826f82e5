// Package settings holds the YAML keys that the AMF, the gNB, the UE and lab
// scenarios have in common.
package settings

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

const (
	// MinTimer is one radio frame (TS 38.211 §4.3.1). No answer comes over the air
	// and through the core in less.
	MinTimer = 10 * time.Millisecond
	// Other timers are multiples of these, and must neither overflow nor keep a
	// lost UE's context for days.
	maxTimeout, maxSpan = time.Hour, 365 * 24 * time.Hour
)

// Defences is the three sections that set a party's policy. The AMF alone
// chooses among the forms of a defence; each other key names its reader.
type Defences struct {
	SIB1  SIB1  `yaml:"sib1"`
	Baron Baron `yaml:"baron"`
	Xn    Xn    `yaml:"xn"`
}

// SIB1 sets up signed system information.
type SIB1 struct {
	Policy policy.Level `yaml:"policy"`
	// Validity is a gNB's table of Δt by band or cell class. "default" serves
	// a cell that names none.
	Validity map[string]time.Duration `yaml:"validity"`
	// ClockTolerance is how far a UE lets a cell's clock differ from its own.
	ClockTolerance time.Duration `yaml:"clockTolerance"`
}

// Baron sets up tokens and recovery.
type Baron struct {
	Policy    policy.Level `yaml:"policy"`
	Mechanism Mechanism    `yaml:"mechanism"`
	// Timeout is how long a UE waits for a token. The gNB's guard timers are
	// multiples of it.
	Timeout time.Duration `yaml:"timeout"`
	// BarTime is how long a UE shuns a transmitter that failed.
	BarTime time.Duration `yaml:"barTime"`
}

// Xn sets up backward security.
type Xn struct {
	Policy policy.Level `yaml:"policy"`
	Nonces Nonces       `yaml:"nonces"`
	T1     T1Carrier    `yaml:"t1"`
}

// Default returns the values of keys that a file leaves out.
func Default() Defences {
	return Defences{
		SIB1: SIB1{
			Policy:         policy.Prefer,
			Validity:       map[string]time.Duration{"default": 500 * time.Millisecond},
			ClockTolerance: 500 * time.Millisecond,
		},
		Baron: Baron{Policy: policy.Prefer, Mechanism: 1, Timeout: time.Second, BarTime: time.Minute},
		Xn:    Xn{Policy: policy.Prefer, Nonces: "both", T1: "path-switch"},
	}
}

// Validate names the first key whose value is out of range.
func (d *Defences) Validate() error {
	err := cmp.Or(
		InRange("baron.timeout", d.Baron.Timeout, MinTimer, maxTimeout),
		InRange("baron.barTime", d.Baron.BarTime, MinTimer, maxSpan),
		InRange("sib1.clockTolerance", d.SIB1.ClockTolerance, 0, maxSpan),
	)
	for _, class := range slices.Sorted(maps.Keys(d.SIB1.Validity)) {
		// A signature states its validity in milliseconds, and must outlast its own frame.
		least := max(time.Millisecond, MinTimer-d.SIB1.ClockTolerance)
		err = cmp.Or(err, InRange(fmt.Sprintf("sib1.validity %q", class), d.SIB1.Validity[class], least, hibs.MaxValidity))
	}
	return err
}

// InRange names the key of a duration that is too short or too long to work.
func InRange(key string, value, least, most time.Duration) error {
	if value < least || value > most {
		return fmt.Errorf("%s is %v, not from %v to %v", key, value, least, most)
	}
	return nil
}

// Policy returns the three levels.
func (d *Defences) Policy() policy.Policy {
	return policy.Policy{SIB1: d.SIB1.Policy, Tokens: d.Baron.Policy, Nonces: d.Xn.Policy}
}

// SetLevel puts every defence at one level.
func (d *Defences) SetLevel(level policy.Level) {
	d.SIB1.Policy, d.Baron.Policy, d.Xn.Policy = level, level, level
}

// Chosen returns the forms that the AMF runs with a UE that offers them all.
func (d *Defences) Chosen() policy.Defences {
	chosen := policy.SignedSIB1 | mechanisms[d.Baron.Mechanism] | nonces[d.Xn.Nonces]
	if chosen.Has(policy.NonceRAN) {
		chosen |= t1Carriers[d.Xn.T1]
	}
	return chosen & d.Policy().Offer()
}
