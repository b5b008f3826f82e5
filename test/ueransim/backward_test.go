package ueransim

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// guesses returns the keys that a source gNB can derive for a target cell.
func guesses(t *testing.T, keyLog string, target *network.GNB) (all []askey.KGNB) {
	t.Helper()
	logged, err := os.ReadFile(keyLog)
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Fields(string(logged)) {
		key, err := hex.DecodeString(line)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, askey.KGNB(key), target.Star(askey.KGNB(key)))
	}
	return all
}

// loot is what the source made of the target's radio.
type loot struct{ signalling, packets, secrets int }

func decrypt(frames []message, guesses []askey.KGNB, secret []byte) (l loot) {
	for _, f := range frames {
		if f.Bearer != prim.Signalling {
			l.packets++
		}
		for _, key := range guesses {
			plain, err := f.Open(key)
			if err == nil && f.Bearer == prim.Signalling {
				l.signalling++
			} else if bytes.Contains(plain, secret) {
				l.secrets++
			}
		}
	}
	return l
}

func TestUERANSIMSourceReadsOnAfterXn(t *testing.T) {
	needs(t)
	for _, c := range []struct {
		name, defences string
		set            []string
		secrets        int
	}{
		{"without-nonces", "sib1+baron-1", []string{"xn.policy=off"}, 2},
		{"nonces-ran", "sib1+baron-1+t1", []string{"xn.nonces=ran"}, 0},
		{"nonces-ue", "sib1+baron-1+t2", []string{"xn.nonces=ue"}, 0},
		{"nonces-both", "sib1+baron-1+t1+t2", []string{"xn.nonces=both"}, 0},
		{"t1-in-registration", "sib1+baron-1+t1+t2+t1-in-registration", []string{"xn.t1=registration"}, 0},
	} {
		scenario(t, c.name, options{Policy: "prefer", Set: c.set, Tapped: true}, func(t *testing.T, n *network.Network) {
			curious := func(keyLog string) build { return build{Section: keys{"test": keys{"keyLog": keyLog}}} }
			keyLogs := []string{filepath.Join(n.Dir, "a.keys"), filepath.Join(n.Dir, "b.keys")}
			gnbs := n.StartGNBs(curious(keyLogs[siteA]), curious(keyLogs[siteB]), build{})
			ue := n.StartUE(0, build{})
			equal(t, "defences", ue.Protection().Defences, c.defences)

			// The first source has only K_gNB. The second has an NH from its path switch.
			for source, derivation := range []string{"horizontal", "vertical"} {
				target, heard := gnbs[source+1], eavesdrop(n, source+1)
				handOver(t, n, ue, gnbs[source], "xn", target)
				equal(t, "NCC is that of vertical derivation", ue.Protection().NCC != 0, derivation == "vertical")
				secret := []byte(rand.Text()[:16])
				equal(t, "ping answered", ue.Ping(pingWait, secret...), true)

				l := decrypt(heard(), guesses(t, keyLogs[source], target), secret)
				// It always reads the first messages, under K_gNB*, which shows that it guesses right.
				if l.signalling == 0 || l.packets < 2 || l.secrets != c.secrets {
					t.Errorf("the source got %+v, want %d secrets", l, c.secrets)
				}
				t.Logf("%s: of %d packets heard, the source found the ping's secret in %d", derivation, l.packets, l.secrets)
			}
			if strings.HasSuffix(c.defences, "registration") {
				equal(t, "registrations", ue.Count("Mobility Registration is successful"), 2)
			}
		})
	}
}
