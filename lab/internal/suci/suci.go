// Package suci conceals and reveals an IMSI with the null scheme or ECIES
// profile A (TS 33.501 Annex C).
package suci

import (
	"crypto/ecdh"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	schemeNull     = 0
	schemeProfileA = 1

	maxIMSIDigits = 15
	filler        = 0xf
)

// MSIN returns the digits that follow the home network's in a SUPI.
func MSIN(supi string, home ident.PLMN) (string, error) {
	prefix := "imsi-" + home.MCC() + home.MNC()
	msin, ok := strings.CutPrefix(supi, prefix)
	if !ok || msin == "" || strings.Trim(msin, "0123456789") != "" || len(supi) > len("imsi-")+maxIMSIDigits {
		return "", fmt.Errorf("SUPI %q is not an IMSI of at most %d digits that starts with %s", supi, maxIMSIDigits, prefix)
	}
	return msin, nil
}

// Conceal returns a SUCI as the contents of a 5GS mobile identity
// (TS 24.501 §9.11.3.4). Without a home network key it uses the null scheme.
func Conceal(supi string, home ident.PLMN, keyID uint8, key *ecdh.PublicKey, random io.Reader) ([]byte, error) {
	msin, err := MSIN(supi, home)
	if err != nil {
		return nil, err
	}
	const identitySUCI = 1
	header := []byte{identitySUCI, home[0], home[1], home[2], 0, 0} // routing indicator 0000
	if key == nil {
		return slices.Concat(header, []byte{schemeNull, 0}, packDigits(msin)), nil
	}
	output, err := seal(key, packDigits(msin), random)
	if err != nil {
		return nil, err
	}
	return slices.Concat(header, []byte{schemeProfileA, keyID}, output), nil
}

// Reveal returns the SUPI in a SUCI that is written as on the service-based
// interfaces: suci-0-MCC-MNC-routing-scheme-key-output (TS 29.509 §6.1.6.3.2).
func Reveal(suci string, keyID uint8, key *ecdh.PrivateKey) (string, error) {
	fields := strings.SplitN(suci, "-", 9)
	if len(fields) != 8 || fields[0] != "suci" || fields[1] != "0" {
		return "", errors.New("not the SUCI of an IMSI")
	}
	home, err := ident.NewPLMN(fields[2], fields[3])
	if err != nil {
		return "", err
	}
	scheme, usedKey, msin := fields[5], fields[6], fields[7]
	switch scheme {
	case strconv.Itoa(schemeNull):
	case strconv.Itoa(schemeProfileA):
		if usedKey != strconv.Itoa(int(keyID)) {
			return "", fmt.Errorf("the SUCI uses home network key %q, not %d", usedKey, keyID)
		}
		output, err := hex.DecodeString(msin)
		if err != nil {
			return "", fmt.Errorf("the SUCI's scheme output: %w", err)
		}
		packed, err := open(key, output)
		if err != nil {
			return "", err
		}
		msin = unpackDigits(packed)
	default:
		return "", fmt.Errorf("protection scheme %q is neither null nor profile A", scheme)
	}
	supi := "imsi-" + home.MCC() + home.MNC() + msin
	if _, err := MSIN(supi, home); err != nil {
		return "", errors.New("the SUCI does not hold an MSIN")
	}
	return supi, nil
}

// packDigits writes BCD, the first digit in the low half of an octet.
func packDigits(digits string) []byte {
	var packed []byte
	for pair := range slices.Chunk([]byte(digits), 2) {
		high := byte(filler)
		if len(pair) == 2 {
			high = pair[1] - '0'
		}
		packed = append(packed, high<<4|(pair[0]-'0'))
	}
	return packed
}

func unpackDigits(packed []byte) string {
	var digits []byte
	for _, b := range packed {
		digits = fmt.Appendf(digits, "%x%x", b&0xf, b>>4)
	}
	return strings.TrimSuffix(string(digits), "f")
}
