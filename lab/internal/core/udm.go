package core

import (
	"crypto/ecdh"
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/util/milenage"

	"github.com/free5gc/amf/cellproof/lab/internal/eapaka"
	"github.com/free5gc/amf/cellproof/lab/internal/suci"
	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

const (
	homeKeyID = 1
	// sqnStep advances SEQ and leaves the five bits of IND alone (TS 33.102 §C.3.2).
	sqnStep = 1 << 5
)

// managementField has the separation bit set (TS 33.501 §6.1.3.2).
var managementField = [2]byte{0x80, 0x00}

type subscription struct {
	credentials snaka.Credentials
	eap         bool
	lastSQN     atomic.Uint64
}

// udm makes standard 5G-AKA and EAP-AKA' vectors (TS 29.503 §5.4). Like free5GC's, it knows
// nothing of bound AKA. It also serves the UDR's copy of the credentials.
type udm struct {
	homeKey       *ecdh.PrivateKey
	subscriptions map[string]*subscription // by SUPI; read-only
}

func newUDM(config Config) (u *udm, err error) {
	u = &udm{subscriptions: make(map[string]*subscription, len(config.Subscribers))}
	if config.HomeNetworkKey == nil {
		u.homeKey, err = ecdh.X25519().GenerateKey(rand.Reader)
	} else {
		u.homeKey, err = ecdh.X25519().NewPrivateKey(config.HomeNetworkKey)
	}
	if err != nil {
		return nil, fmt.Errorf("home network key: %w", err)
	}
	for _, s := range config.Subscribers {
		if _, err := suci.MSIN(s.SUPI, config.PLMN); err != nil {
			return nil, err
		}
		if u.subscriptions[s.SUPI] != nil {
			return nil, fmt.Errorf("subscriber %s is listed twice", s.SUPI)
		}
		if s.SQN > snaka.MaxSQN {
			return nil, fmt.Errorf("the SQN of %s does not fit in 48 bits", s.SUPI)
		}
		if s.EAP && s.BoundAKA {
			return nil, fmt.Errorf("subscriber %s has EAP-AKA', and only 5G-AKA can be bound", s.SUPI)
		}
		u.subscriptions[s.SUPI] = &subscription{credentials: snaka.Credentials{K: s.K, OPc: s.OPc}, eap: s.EAP}
		u.subscriptions[s.SUPI].lastSQN.Store(s.SQN)
	}
	return u, nil
}

func (u *udm) route(routes router) {
	routes.handle("POST /nudm-ueau/v1/{identity}/security-information/generate-auth-data", u.generateAuthData)
	routes.handle("GET /nudr-dr/v2/subscription-data/{supi}/authentication-data/authentication-subscription",
		u.authenticationSubscription)
}

func (u *udm) find(supi string) (*subscription, error) {
	if s := u.subscriptions[supi]; s != nil {
		return s, nil
	}
	return nil, refuse(http.StatusNotFound, "USER_NOT_FOUND", "%q is not a subscriber", supi)
}

func (u *udm) generateAuthData(r *http.Request) (response, error) {
	request, err := readBody[models.AuthenticationInfoRequest](r)
	if err != nil {
		return response{}, err
	}
	if request.ServingNetworkName == "" {
		return response{}, malformed("servingNetworkName is missing")
	}
	supi := r.PathValue("identity")
	if strings.HasPrefix(supi, "suci-") {
		if supi, err = suci.Reveal(supi, homeKeyID, u.homeKey); err != nil {
			return response{}, refuse(http.StatusForbidden, "INVALID_SCHEME_OUTPUT", "%v", err)
		}
	}
	s, err := u.find(supi)
	if err != nil {
		return response{}, err
	}
	if info := request.ResynchronizationInfo; info != nil {
		if err := s.resynchronise(info); err != nil {
			return response{}, err
		}
	}
	var challenge [16]byte
	_, _ = rand.Read(challenge[:]) // it never fails
	if s.eap {
		return s.vectorForEAP(supi, request.ServingNetworkName, challenge[:])
	}
	v, err := s.credentials.NewVector(request.ServingNetworkName, challenge, s.lastSQN.Add(sqnStep), managementField)
	if err != nil {
		return response{}, err
	}
	return okay(models.UdmUeauAuthenticationInfoResult{
		AuthType: models.UdmUeauAuthType__5_G_AKA,
		Supi:     supi,
		AuthenticationVector: &models.AuthenticationVector{
			AvType:   models.AvType__5_G_HE_AKA,
			Rand:     hex.EncodeToString(v.RAND[:]),
			Autn:     hex.EncodeToString(v.AUTN[:]),
			XresStar: hex.EncodeToString(v.XRESStar[:]),
			Kausf:    hex.EncodeToString(v.KAUSF[:]),
		},
	}), nil
}

// vectorForEAP follows TS 33.501 §6.1.3.1.
func (s *subscription) vectorForEAP(supi, servingNetworkName string, challenge []byte) (response, error) {
	sqn := binary.BigEndian.AppendUint64(nil, s.lastSQN.Add(sqnStep))[2:]
	ik, ck, xres, autn, err := milenage.GenerateAKAParameters(s.credentials.OPc[:], s.credentials.K[:], challenge, sqn, managementField[:])
	if err != nil {
		return response{}, err
	}
	ckPrime, ikPrime := eapaka.Prime(ck, ik, servingNetworkName, autn)
	return okay(models.UdmUeauAuthenticationInfoResult{
		AuthType: models.UdmUeauAuthType_EAP_AKA_PRIME,
		Supi:     supi,
		AuthenticationVector: &models.AuthenticationVector{
			AvType:  models.AvType_EAP_AKA_PRIME,
			Rand:    hex.EncodeToString(challenge),
			Autn:    hex.EncodeToString(autn),
			Xres:    hex.EncodeToString(xres),
			CkPrime: hex.EncodeToString(ckPrime),
			IkPrime: hex.EncodeToString(ikPrime),
		},
	}), nil
}

// resynchronise catches up with the USIM (TS 33.102 §6.3.5). It never goes
// back, so a replayed AUTS does no harm.
func (s *subscription) resynchronise(info *models.ResynchronizationInfo) error {
	challenge, err := decodeHex("rand", info.Rand, milenage.RAND_LEN)
	if err != nil {
		return err
	}
	auts, err := decodeHex("auts", info.Auts, milenage.AUTS_LEN)
	if err != nil {
		return err
	}
	sqn, err := milenage.ValidateAUTS(s.credentials.OPc[:], s.credentials.K[:], challenge, auts)
	if err != nil { // which spells out the correct MAC, so it goes no further
		return refuse(http.StatusForbidden, "AUTHENTICATION_REJECTED", "the MAC in AUTS does not verify")
	}
	usimSQN := binary.BigEndian.Uint64(slices.Concat([]byte{0, 0}, sqn))
	for {
		if last := s.lastSQN.Load(); last >= usimSQN || s.lastSQN.CompareAndSwap(last, usimSQN) {
			return nil
		}
	}
}

// authenticationSubscription is the UDR's resource of TS 29.505 §5.2.2.
func (u *udm) authenticationSubscription(r *http.Request) (response, error) {
	s, err := u.find(r.PathValue("supi"))
	if err != nil {
		return response{}, err
	}
	method := models.AuthMethod__5_G_AKA
	if s.eap {
		method = models.AuthMethod_EAP_AKA_PRIME
	}
	return okay(models.AuthenticationSubscription{
		AuthenticationMethod:          method,
		EncPermanentKey:               hex.EncodeToString(s.credentials.K[:]),
		EncOpcKey:                     hex.EncodeToString(s.credentials.OPc[:]),
		AuthenticationManagementField: hex.EncodeToString(managementField[:]),
		SequenceNumber:                &models.SequenceNumber{Sqn: fmt.Sprintf("%012x", s.lastSQN.Load())},
	}), nil
}

func decodeHex(name, text string, size int) ([]byte, error) {
	b, err := hex.DecodeString(text)
	if err != nil || len(b) != size {
		return nil, malformed("%s is not %d bytes in hexadecimal", name, size)
	}
	return b, nil
}
