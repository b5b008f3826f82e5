package nasue

import (
	"encoding/binary"
	"errors"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
	"github.com/free5gc/util/milenage"

	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

// usim accepts each sequence number once, in rising order (TS 33.102 §6.3.3).
type usim struct {
	credentials snaka.Credentials
	highestSQN  uint64
}

func (s *usim) auts(challenge [16]byte) ([]byte, error) {
	sqn := binary.BigEndian.AppendUint64(nil, s.highestSQN)[2:]
	return milenage.GenerateAUTS(s.credentials.OPc[:], s.credentials.K[:], challenge[:], sqn)
}

// partialContext is the outcome of 5G-AKA (TS 33.501 §6.1.3.2).
type partialContext struct {
	ksi                 uint8
	kamf                [32]byte
	rand, autn, resStar [16]byte
}

// separationBit, in AUTN's management field, marks a vector as made for 5G.
const separationBit = 0x80

// authenticationRequest follows TS 24.501 §5.4.1.3.
func (u *UE) authenticationRequest(m *nasMessage.AuthenticationRequest) (Result, error) {
	if m.AuthenticationParameterRAND == nil || m.AuthenticationParameterAUTN == nil {
		return Result{}, errors.New("the Authentication Request is not for 5G-AKA")
	}
	rand, autn := m.AuthenticationParameterRAND.Octet, m.AuthenticationParameterAUTN.Octet
	if p := u.partial; p != nil && p.rand == rand && p.autn == autn {
		// A retransmission must not reach the USIM, which would call it stale.
		return u.reply(None, authenticationResponse(p.resStar))
	}
	if autn[6]&separationBit == 0 {
		return u.reply(None, authenticationFailure(nasMessage.Cause5GMMNon5GAuthenticationUnacceptable, nil))
	}
	name, challenge := u.serving.ServingNetworkName(), u.config.Challenge(rand)
	vector, sqn, err := u.usim.credentials.Verify(name, rand, challenge, autn)
	switch {
	case errors.Is(err, snaka.ErrMAC):
		return u.reply(MACFailure, authenticationFailure(nasMessage.Cause5GMMMACFailure, nil))
	case err != nil:
		return Result{}, err
	case sqn <= u.usim.highestSQN:
		auts, err := u.usim.auts(challenge)
		if err != nil {
			return Result{}, err
		}
		return u.reply(Resynchronised, authenticationFailure(nasMessage.Cause5GMMSynchFailure, auts))
	}
	u.usim.highestSQN = sqn
	u.partial = &partialContext{
		ksi:  m.GetNasKeySetIdentifiler(),
		kamf: naskey.KAMF(naskey.KSEAF(vector.KAUSF, name), u.config.SUPI, m.ABBA.Buffer),
		rand: rand, autn: autn, resStar: vector.XRESStar,
	}
	return u.reply(None, authenticationResponse(vector.XRESStar))
}

func authenticationResponse(resStar [16]byte) []byte {
	var m nasMessage.AuthenticationResponse
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeAuthenticationResponse)
	m.AuthenticationResponseParameter = &nasType.AuthenticationResponseParameter{
		Iei: nasMessage.AuthenticationResponseAuthenticationResponseParameterType, Len: uint8(len(resStar)), Octet: resStar,
	}
	return encode(m.EncodeAuthenticationResponse)
}

func authenticationFailure(cause uint8, auts []byte) []byte {
	var m nasMessage.AuthenticationFailure
	m.SetExtendedProtocolDiscriminator(epdMobility)
	m.SetMessageType(nas.MsgTypeAuthenticationFailure)
	m.SetCauseValue(cause)
	if auts != nil {
		m.AuthenticationFailureParameter = &nasType.AuthenticationFailureParameter{
			Iei: nasMessage.AuthenticationFailureAuthenticationFailureParameterType, Len: uint8(len(auts)), Octet: [14]byte(auts),
		}
	}
	return encode(m.EncodeAuthenticationFailure)
}
