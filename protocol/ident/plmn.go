// Package ident holds the 3GPP identities that keys and tokens are bound to
// (TS 23.003).
package ident

import (
	"fmt"
	"regexp"
	"strings"
)

// PLMN is a network identity in the three octets of TS 24.501 §9.11.3.4. NGAP
// orders a 3-digit MNC differently. As text it is "MCC-MNC".
type PLMN [3]byte

const filler = 0xf

var plmnText = regexp.MustCompile(`^(\d{3})[-/ ]?(\d{2,3})$`)

// NewPLMN builds a PLMN from a 3-digit MCC and a 2- or 3-digit MNC. The MNCs
// "01" and "001" are different networks.
func NewPLMN(mcc, mnc string) (PLMN, error) {
	if len(mcc) != 3 || !allDigits(mcc) {
		return PLMN{}, fmt.Errorf("MCC %q is not 3 digits", mcc)
	}
	if len(mnc) < 2 || len(mnc) > 3 || !allDigits(mnc) {
		return PLMN{}, fmt.Errorf("MNC %q is not 2 or 3 digits", mnc)
	}
	third := byte(filler)
	if len(mnc) == 3 {
		third = mnc[2] - '0'
	}
	return PLMN{
		(mcc[1]-'0')<<4 | (mcc[0] - '0'),
		third<<4 | (mcc[2] - '0'),
		(mnc[1]-'0')<<4 | (mnc[0] - '0'),
	}, nil
}

func allDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }

// MCC returns the country code.
func (p PLMN) MCC() string { return fmt.Sprintf("%x%x%x", p[0]&0xf, p[0]>>4, p[1]&0xf) }

// MNC returns the network code, with as many digits as it has.
func (p PLMN) MNC() string {
	mnc := fmt.Sprintf("%x%x", p[2]&0xf, p[2]>>4)
	if p[1]>>4 != filler {
		mnc += fmt.Sprintf("%x", p[1]>>4)
	}
	return mnc
}

// ServingNetworkName returns the name that 5G-AKA binds (TS 24.501 §9.12.1).
func (p PLMN) ServingNetworkName() string {
	return fmt.Sprintf("5G:mnc%03s.mcc%s.3gppnetwork.org", p.MNC(), p.MCC())
}

func (p PLMN) String() string { return p.MCC() + "-" + p.MNC() }

// MarshalText writes "MCC-MNC".
func (p PLMN) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads "MCC-MNC", with a slash, a space or nothing for the hyphen.
// An MCC always has 3 digits, so "20893" has one meaning.
func (p *PLMN) UnmarshalText(text []byte) error {
	parts := plmnText.FindStringSubmatch(string(text))
	if parts == nil {
		return fmt.Errorf("PLMN %.40q is not MCC-MNC, of 3 digits and then 2 or 3, such as 208-93", text)
	}
	plmn, err := NewPLMN(parts[1], parts[2])
	if err == nil {
		*p = plmn
	}
	return err
}
