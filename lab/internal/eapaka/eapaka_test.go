package eapaka

import (
	"bytes"
	"encoding/hex"
	"testing"
)

func unhex(t *testing.T, text string) []byte {
	b, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// RFC 9048, Appendix D, case 1.
func TestKeysAreTheRFCs(t *testing.T) {
	ckPrime, ikPrime := Prime(unhex(t, "5349fbe098649f948f5d2e973a81c00f"), unhex(t, "9744871ad32bf9bbd1dd5ce54e3e2e5a"),
		"WLAN", unhex(t, "bb52e91c747ac3ab2a5c23d15ee351d5"))
	keys := Derive(ckPrime, ikPrime, "0555444333222111")
	for want, got := range map[string][]byte{
		"0093962d0dd84aa5684b045c9edffa04":                                 ckPrime,
		"ccfc230ca74fcc96c0a5d61164f5a76c":                                 ikPrime,
		"0842ea722ff6835bfa2032499fc3ec23c2f0e388b4f07543ffc677f1696d71ea": keys.Authentication[:],
		"f861703cd775590e16c7679ea3874ada866311de290764d760cf76df647ea01c": keys.KAUSF[:],
	} {
		if hex.EncodeToString(got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestOnlyTheWholeResponseIsAccepted(t *testing.T) {
	keys, res := Keys{Authentication: [32]byte{1}}, []byte("8 octets")
	response := keys.Response(res)
	if !keys.Accepts(response, res) || keys.Accepts(response, []byte("another!")) {
		t.Error("RES does not decide")
	}
	for i := range response {
		changed := bytes.Clone(response)
		changed[i] ^= 1
		if keys.Accepts(changed, res) || keys.Accepts(response[:i], res) {
			t.Errorf("accepted with octet %d changed, or cut there", i)
		}
	}
}
