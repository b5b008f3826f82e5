package pdcp

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/free5gc/nas/security"
)

func TestTheAlgorithmsAgreeWithFree5GCsAtEveryLength(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	k := keys{ciphering: [16]byte{1}, integrity: [16]byte{2}}
	a := k.expand()
	for length := range 300 {
		message, count, bearer, side := make([]byte, length), uint32(random.Uint64()), uint8(length%16), Side(length/16%2)
		_, _ = random.Read(message) // it never fails
		in := inputOf(count, bearer, side)
		if want, err := security.NIA2(k.integrity, count, bearer, uint8(side), message); err != nil || !bytes.Equal(a.nia2(in, message), want) {
			t.Fatalf("NIA2 differs at %d bytes (%v)", length, err)
		}
		want, err := security.NEA2(k.ciphering, count, bearer, uint8(side), message)
		if a.nea2(in, message); err != nil || !bytes.Equal(message, want) {
			t.Fatalf("NEA2 differs at %d bytes (%v)", length, err)
		}
	}
}
