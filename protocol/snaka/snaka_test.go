package snaka

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"
)

const (
	homeName  = "5G:mnc093.mcc208.3gppnetwork.org"
	otherName = "5G:mnc930.mcc208.3gppnetwork.org"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func unhex(text string) []byte { return must(hex.DecodeString(text)) }

// The vector in docs/bound-aka.md. A separate implementation, in Python with
// OpenSSL's AES, gave the expected values.
func TestDocumentedVector(t *testing.T) {
	c, standard := testSets[0].vector(homeName)
	r1, bound := Bind(homeName, standard.RAND), must(c.Rebind(homeName, standard))
	for want, got := range map[string][]byte{
		testSets[0].rand:                                                   bound.RAND[:],
		"d3e5651e211a9ff4aee33d808016f401":                                 r1[:],
		"eb7f9140848cb9b9a559d71543d8ceb7":                                 bound.AUTN[:],
		"eb4974a358c199453b5ea7de52487616":                                 bound.XRESStar[:],
		"69e15c7031712e3f9757efdad1464ae863e2caa72499d3d32cef97a3a83a5178": bound.KAUSF[:],
	} {
		if hex.EncodeToString(got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestChallengeForAnotherNetworkPassesOnlyUnbound(t *testing.T) {
	c, standard := testSets[0].vector(otherName)
	if _, _, err := c.Verify(homeName, standard.RAND, standard.RAND, standard.AUTN); err != nil {
		t.Errorf("a standard UE gave %v", err)
	}
	bound := must(c.Rebind(otherName, standard))
	for _, v := range []Vector{standard, bound} {
		if _, _, err := c.Verify(homeName, v.RAND, Bind(homeName, v.RAND), v.AUTN); !errors.Is(err, ErrMAC) {
			t.Errorf("a bound UE gave %v", err)
		}
	}
}

func TestRebindRefusesAForeignVector(t *testing.T) {
	c, standard := testSets[0].vector(homeName)
	if _, err := c.Rebind(otherName, standard); !errors.Is(err, ErrOtherNetwork) {
		t.Errorf("another name gave %v", err)
	}
	if _, err := c.Rebind(homeName, must(c.Rebind(homeName, standard))); !errors.Is(err, ErrMAC) {
		t.Errorf("binding twice gave %v", err)
	}
	c.OPc[0] ^= 1
	if _, err := c.Rebind(homeName, standard); !errors.Is(err, ErrMAC) {
		t.Errorf("another OPc gave %v", err)
	}
}

func TestSequenceNumberDoesNotWrap(t *testing.T) {
	if _, err := new(Credentials).NewVector(homeName, [16]byte{}, MaxSQN+1, [2]byte{}); err == nil {
		t.Error("a 49-bit sequence number made a vector")
	}
}

func TestCredentialsDoNotPrint(t *testing.T) {
	c := Credentials{K: [16]byte{0x77}, OPc: [16]byte{0x77}}
	if text := fmt.Sprintf("%v %+v %#v %x", c, &c, c, c); strings.ContainsAny(text, "0179") {
		t.Errorf("they print as %s", text)
	}
}
