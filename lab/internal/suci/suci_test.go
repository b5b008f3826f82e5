package suci

import (
	"bytes"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/free5gc/nas/nasConvert"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// The test data of TS 33.501 §C.4.3.
const (
	homePrivate      = "c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d"
	ephemeralPrivate = "c80949f13ebe61af4ebdbd293ea4f942696b9e815d7e8f0096bbf6ed7de62256"
	schemeOutput     = "b2e92f836055a255837debf850b528997ce0201cb82adfe4be1f587d07d8457dcb02352410cddd9e730ef3fa87"
	standardSUCI     = "suci-0-274-012-0000-1-1-" + schemeOutput
	standardSUPI     = "imsi-274012001002086"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var homeKey = must(ecdh.X25519().NewPrivateKey(must(hex.DecodeString(homePrivate))))

func TestProfileAGivesTheStandardsOutput(t *testing.T) {
	random := bytes.NewReader(must(hex.DecodeString(ephemeralPrivate)))
	identity := must(Conceal(standardSUPI, must(ident.NewPLMN("274", "012")), 1, homeKey.PublicKey(), random))
	if got, _ := nasConvert.SuciToString(identity); got != standardSUCI {
		t.Errorf("the SUCI is %s", got)
	}
}

func TestRevealUndoesConceal(t *testing.T) {
	for _, mnc := range []string{"93", "093"} {
		supi := "imsi-208" + mnc + "123456789"
		for _, key := range []*ecdh.PublicKey{nil, homeKey.PublicKey()} {
			suci, _ := nasConvert.SuciToString(must(Conceal(supi, must(ident.NewPLMN("208", mnc)), 1, key, rand.Reader)))
			if got, err := Reveal(suci, 1, homeKey); got != supi {
				t.Errorf("%s reveals %q (%v), want %s", suci, got, err, supi)
			}
		}
	}
}

func TestRevealNamesTheFault(t *testing.T) {
	for suci, want := range map[string]string{
		strings.TrimSuffix(standardSUCI, "7") + "8":          "MAC does not verify",
		"suci-0-274-012-0000-1-2-" + schemeOutput:            "home network key",
		"suci-0-274-012-0000-2-1-" + schemeOutput:            "protection scheme",
		"suci-0-274-012-0000-1-1-00":                         "too short",
		"suci-0-274-012-0000-1-1-" + strings.Repeat("0", 90): "agreeing",
		"suci-0-274-012-0000-0-0-12x":                        "MSIN",
		standardSUPI:                                         "not the SUCI",
	} {
		if _, err := Reveal(suci, 1, homeKey); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", suci, err, want)
		}
	}
}

func FuzzReveal(f *testing.F) {
	f.Add(standardSUCI)
	f.Add("suci-0-208-93-0000-0-0-0000000001")
	f.Fuzz(func(t *testing.T, suci string) {
		supi, err := Reveal(suci, 1, homeKey)
		if err == nil && (len(supi) > 20 || strings.TrimRight(supi, "0123456789") != "imsi-") {
			t.Errorf("%q reveals %q", suci, supi)
		}
	})
}
