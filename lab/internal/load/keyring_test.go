package load

import (
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestAUEsChallengeIsNotTakenForTheAMFs(t *testing.T) {
	k := newKeyring(nil, keyfile.GNBCredential{}, 0, nil)
	defer k.cutPower()
	announcement := wire.Container{Defences: policy.SignedSIB1, Challenge: baron.Token{1}}
	headStart := wire.Container{Defences: policy.SignedSIB1, Challenge: baron.Token{2}, Token: baron.Token{3}}
	for _, message := range []wire.Container{announcement, headStart} {
		if k.takeAnswer(nil, ngapie.Private(message.Marshal()), time.Now()) == nil || k.challenge != announcement.Challenge {
			t.Errorf("%+v is kept from the gNB, or makes the challenge %v", message, k.challenge)
		}
	}
}
