// Package settings holds the YAML keys that the AMF, the gNB, the UE and lab
// scenarios have in common.
package settings

import (
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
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
	if d.Baron.Timeout <= 0 || d.Baron.BarTime <= 0 {
		return fmt.Errorf("baron.timeout and baron.barTime must be above zero")
	}
	if d.SIB1.ClockTolerance < 0 {
		return fmt.Errorf("sib1.clockTolerance must not be negative")
	}
	for class, validity := range d.SIB1.Validity {
		if validity <= 0 || validity > hibs.MaxValidity {
			return fmt.Errorf("sib1.validity %q is %v, not above zero and up to %v", class, validity, hibs.MaxValidity)
		}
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
