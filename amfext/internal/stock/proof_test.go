package stock

import (
	"encoding/hex"
	"testing"

	"github.com/free5gc/nas/security"

	amfcontext "github.com/free5gc/amf/internal/context"
)

func TestACountGivesTheAMFsKeyOnceAndOnlyWithItsMAC(t *testing.T) {
	const count = 0x105
	u := &UE{Context: &amfcontext.AmfUe{Kamf: hex.EncodeToString(make([]byte, 32)), IntegrityAlg: security.AlgIntegrity128NIA2}}
	covered := []byte{count & 0xff, 0x7e, 0, 0x4c}
	mac, err := security.NIA2(u.Context.KnasInt, count, security.Bearer3GPP, security.DirectionUplink, covered)
	if err != nil {
		t.Fatal(err)
	}
	message := append(append([]byte{0x7e, 1}, mac...), covered...)
	if _, fresh := u.SpendCount(message, count+0x100); fresh {
		t.Error("a COUNT that the MAC does not cover gave a key")
	}
	key, fresh := u.SpendCount(message, count)
	if u.Context.DerivateAnKey(Access); !fresh || string(key[:]) != string(u.Context.Kgnb) {
		t.Errorf("fresh %t, and the key is not the AMF's", fresh)
	}
	if _, fresh := u.SpendCount(message, count); fresh {
		t.Error("the COUNT gave its key twice")
	}
}
