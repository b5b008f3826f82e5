package homeext

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

var (
	// udmNetworkName is TS 24.501 §9.12.1's, with or without a NID.
	udmNetworkName = regexp.MustCompile(`^5G:mnc[0-9]{3}\.mcc[0-9]{3}\.3gppnetwork\.org(:[0-9A-F]{11})?$`)
	// udmSUPI is every kind of SUPI in TS 29.571 §5.3.2.
	udmSUPI = regexp.MustCompile(`^(imsi-[0-9]{5,15}|(nai|gci|gli)-.+)$`)
)

// udmExchange is one request for a vector (TS 29.503 §5.4.2.2).
type udmExchange struct {
	proxy    *UDMProxy
	header   http.Header // the caller's, with its access token
	identity string      // SUPI or SUCI
	request  models.AuthenticationInfoRequest
	bound    map[string]bool // one list for the whole exchange
}

func (p *UDMProxy) generateAuthData(w http.ResponseWriter, r *http.Request, identity string) (udmAnswer, error) {
	x := udmExchange{proxy: p, header: r.Header.Clone(), identity: identity, bound: *p.bound.Load()}
	x.header.Del("Accept-Encoding") // the proxy must read the answer
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, udmMaxBody))
	if err == nil {
		err = json.Unmarshal(body, &x.request)
	}
	if err != nil {
		return udmAnswer{}, udmBadRequest("reading the AuthenticationInfoRequest: %v", err)
	}
	if x.request.ResynchronizationInfo != nil {
		return x.resynchronise(r.Context(), body)
	}
	return x.vector(r.Context(), body)
}

// resynchronise gives the UDM R1 for R, since a bound USIM made AUTS from R1.
func (x *udmExchange) resynchronise(ctx context.Context, body []byte) (udmAnswer, error) {
	supi := x.identity
	if !udmSUPI.MatchString(supi) {
		// Only the UDM can reveal a SUCI, and only by making a vector. That
		// one is thrown away, and costs a sequence number. Trying R1 and then
		// R instead would accept either from any subscriber.
		probe := x.request
		probe.ResynchronizationInfo = nil
		probeBody, err := json.Marshal(probe)
		if err != nil {
			return udmAnswer{}, err
		}
		answer, result, err := x.askUDM(ctx, probeBody)
		if result == nil {
			return answer, err
		}
		supi = result.Supi
	}
	if !x.bound[supi] {
		return x.vector(ctx, body)
	}
	info := x.request.ResynchronizationInfo
	var rand [16]byte
	if !udmDecodeHex(rand[:], info.Rand) {
		return udmAnswer{}, udmBadRequest("resynchronizationInfo.rand is not 16 bytes in hexadecimal")
	}
	r1 := snaka.Bind(x.request.ServingNetworkName, rand)
	info.Rand = hex.EncodeToString(r1[:])
	body, err := json.Marshal(x.request)
	if err != nil {
		return udmAnswer{}, err
	}
	return x.vector(ctx, body)
}

// vector gets the UDM's vector, and makes it again from R1 if its owner is bound.
func (x *udmExchange) vector(ctx context.Context, body []byte) (udmAnswer, error) {
	answer, result, err := x.askUDM(ctx, body)
	if result == nil || !x.bound[result.Supi] {
		return answer, err
	}
	if err := x.bind(ctx, result); err != nil {
		return udmAnswer{}, fmt.Errorf("binding a vector of %s: %w", result.Supi, err)
	}
	bound, err := json.Marshal(result)
	return udmAnswer{status: http.StatusOK, header: http.Header{"Content-Type": {"application/json"}}, body: bound}, err
}

// askUDM returns the UDM's answer, and its content if that is a vector. The
// result always names its SUPI.
func (x *udmExchange) askUDM(ctx context.Context, body []byte) (udmAnswer, *models.UdmUeauAuthenticationInfoResult, error) {
	target := x.proxy.udm.JoinPath("nudm-ueau/v1", x.identity, "security-information/generate-auth-data")
	answer, err := udmCall(ctx, x.proxy.transport, http.MethodPost, target, x.header, bytes.NewReader(body))
	switch {
	case err != nil:
		return udmAnswer{}, nil, fmt.Errorf("calling the UDM: %w", err)
	case answer.status >= http.StatusBadRequest:
		if x.request.ResynchronizationInfo != nil {
			answer = answer.withoutDetail() // free5GC's UDM names the MAC that AUTS should have had
		}
		return answer, nil, nil
	case answer.status != http.StatusOK: // a redirect would lead the AUSF round the proxy
		return udmAnswer{}, nil, fmt.Errorf("the UDM answered with status %d", answer.status)
	}
	var result models.UdmUeauAuthenticationInfoResult
	if json.Unmarshal(answer.body, &result) != nil { // whose error could quote a key
		return udmAnswer{}, nil, errors.New("the UDM's answer is not an AuthenticationInfoResult")
	}
	if !strings.HasPrefix(x.identity, "suci-") && result.Supi == "" {
		result.Supi = x.identity // the UDM need not repeat it
	}
	if !udmSUPI.MatchString(result.Supi) || (x.bound[x.identity] && result.Supi != x.identity) {
		return udmAnswer{}, nil, errors.New("the UDM's answer does not name the subscriber that was asked for")
	}
	return answer, &result, nil
}

// bind replaces the vector in result.
func (x *udmExchange) bind(ctx context.Context, result *models.UdmUeauAuthenticationInfoResult) error {
	name, av := x.request.ServingNetworkName, result.AuthenticationVector
	if !udmNetworkName.MatchString(name) {
		return udmBadRequest("servingNetworkName is not of the form 5G:mnc093.mcc208.3gppnetwork.org")
	}
	if result.AuthType != models.UdmUeauAuthType__5_G_AKA || av == nil {
		return fmt.Errorf("only 5G_AKA can be bound, and the UDM chose %q", result.AuthType)
	}
	var standard snaka.Vector
	if !udmDecodeHex(standard.RAND[:], av.Rand) || !udmDecodeHex(standard.AUTN[:], av.Autn) ||
		!udmDecodeHex(standard.XRESStar[:], av.XresStar) {
		return errors.New("the UDM's vector is malformed")
	}
	credentials, err := x.proxy.credentials(ctx, result.Supi)
	if err != nil {
		return err
	}
	bound, err := credentials.Rebind(name, standard)
	if err != nil {
		return fmt.Errorf("the UDM's vector does not follow from the UDR's K and OPc: %w", err)
	}
	result.AuthenticationVector = &models.AuthenticationVector{
		AvType:   models.AvType__5_G_HE_AKA,
		Rand:     hex.EncodeToString(bound.RAND[:]),
		Autn:     hex.EncodeToString(bound.AUTN[:]),
		XresStar: hex.EncodeToString(bound.XRESStar[:]),
		Kausf:    hex.EncodeToString(bound.KAUSF[:]),
	}
	return nil
}

// udmDecodeHex reports whether text filled dst exactly.
func udmDecodeHex(dst []byte, text string) bool {
	if len(text) != hex.EncodedLen(len(dst)) {
		return false
	}
	_, err := hex.Decode(dst, []byte(text))
	return err == nil
}

func udmBadRequest(format string, args ...any) error {
	return &udmProblem{http.StatusBadRequest, "INVALID_MSG_FORMAT", fmt.Sprintf(format, args...)}
}
