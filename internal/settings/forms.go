package settings

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// The forms of a defence. They check themselves as they are read, so that a
// wrong one is reported with its file and line.
type (
	// Mechanism is BARON's: 1 or 2.
	Mechanism int
	// Nonces is ran, ue or both.
	Nonces string
	// T1Carrier is path-switch or registration.
	T1Carrier string
)

var (
	mechanisms = map[Mechanism]policy.Defences{1: policy.Mechanism1, 2: policy.Mechanism2}
	nonces     = map[Nonces]policy.Defences{"ran": policy.NonceRAN, "ue": policy.NonceUE, "both": policy.Nonces}
	t1Carriers = map[T1Carrier]policy.Defences{"path-switch": 0, "registration": policy.T1InRegistration}
)

func choose[Form comparable](into *Form, form Form, forms map[Form]policy.Defences, text []byte, choices string) error {
	if _, ok := forms[form]; !ok {
		return fmt.Errorf("%q is not %s", text, choices)
	}
	*into = form
	return nil
}

// UnmarshalText reads a mechanism.
func (m *Mechanism) UnmarshalText(text []byte) error {
	n, _ := strconv.Atoi(string(text)) // what is no number is no mechanism
	return choose(m, Mechanism(n), mechanisms, text, "1 or 2")
}

// UnmarshalText reads a choice of nonces.
func (n *Nonces) UnmarshalText(text []byte) error {
	return choose(n, Nonces(strings.ToLower(string(text))), nonces, text, "ran, ue or both")
}

// UnmarshalText reads a carrier.
func (c *T1Carrier) UnmarshalText(text []byte) error {
	return choose(c, T1Carrier(strings.ToLower(string(text))), t1Carriers, text, "path-switch or registration")
}
