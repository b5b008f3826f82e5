package homeext

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/util/milenage"

	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

const (
	udmBoundSUPI  = "imsi-208930000000001"
	udmLegacySUPI = "imsi-208930000000002"
	udmNetwork    = "5G:mnc093.mcc208.3gppnetwork.org"
	udmInstanceID = "3f0c6f0e-6a3b-4d55-9f6d-7c1d0b8e2a41"
)

var (
	udmKeys = snaka.Credentials{K: [16]byte(bytes.Repeat([]byte{0xa1}, 16)), OPc: [16]byte(bytes.Repeat([]byte{0xb2}, 16))}
	udmRAND = [16]byte{1, 2, 3}
)

// udmSUCI stands for a SUCI that only the UDM can reveal.
func udmSUCI(supi string) string { return "suci-" + hex.EncodeToString([]byte(supi)) }

func udmPath(identity string) string {
	return "/nudm-ueau/v1/" + identity + "/security-information/generate-auth-data"
}

// udmHome is a UDM, a UDR and an NRF, by host name, with the proxy before them.
type udmHome struct {
	testing.TB
	proxy  *UDMProxy
	hosts  map[string]http.HandlerFunc // nil is unreachable
	calls  map[string]int
	log    bytes.Buffer
	token  string // the one that the NRF issues and the UDR takes
	tamper func(*models.UdmUeauAuthenticationInfoResult)
}

func newUDMHome(t testing.TB) *udmHome {
	h := &udmHome{TB: t, calls: map[string]int{}, token: "first-token", tamper: func(*models.UdmUeauAuthenticationInfoResult) {}}
	h.hosts = map[string]http.HandlerFunc{"udm": h.udm, "udr": h.udr, "nrf": h.nrf}
	var err error
	h.proxy, err = NewUDMProxy(UDMProxyConfig{
		UDM: "http://udm", UDR: "http://udr", Bound: []string{udmBoundSUPI},
		OAuth:     &UDMProxyOAuth{NRF: "http://nrf", InstanceID: udmInstanceID},
		Transport: h, Log: slog.New(slog.NewTextHandler(&h.log, nil)),
	})
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func (h *udmHome) RoundTrip(r *http.Request) (*http.Response, error) {
	h.calls[r.URL.Host]++
	if h.hosts[r.URL.Host] == nil {
		return nil, fmt.Errorf("%s is down", r.URL.Host)
	}
	w := httptest.NewRecorder()
	h.hosts[r.URL.Host](w, r)
	return w.Result(), nil
}

func (h *udmHome) udm(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Authorization") != "Bearer ausf" {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	if !strings.Contains(r.URL.Path, "security-information") {
		_, _ = fmt.Fprint(w, r.Method, " ", r.URL.RequestURI())
		return
	}
	var request models.AuthenticationInfoRequest
	_ = json.NewDecoder(r.Body).Decode(&request)
	if info := request.ResynchronizationInfo; info != nil {
		rand, _ := hex.DecodeString(info.Rand)
		auts, _ := hex.DecodeString(info.Auts)
		if _, err := milenage.ValidateAUTS(udmKeys.OPc[:], udmKeys.K[:], rand, auts); err != nil {
			w.WriteHeader(http.StatusForbidden)
			_ = json.NewEncoder(w).Encode(models.ProblemDetails{Cause: "AUTHENTICATION_REJECTED", Detail: err.Error()})
			return
		}
	}
	v, _ := udmKeys.NewVector(request.ServingNetworkName, udmRAND, 1, [2]byte{0x80})
	result := models.UdmUeauAuthenticationInfoResult{AuthType: models.UdmUeauAuthType__5_G_AKA, AuthenticationVector: udmModel(v)}
	if concealed, ok := strings.CutPrefix(strings.Split(r.URL.Path, "/")[3], "suci-"); ok {
		supi, _ := hex.DecodeString(concealed)
		result.Supi = string(supi)
	}
	h.tamper(&result)
	_ = json.NewEncoder(w).Encode(result)
}

func (h *udmHome) udr(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Authorization") != "Bearer "+h.token {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	_, _ = fmt.Fprintf(w, `{"encPermanentKey":"%x","encOpcKey":"%x"}`, udmKeys.K, udmKeys.OPc)
}

func (h *udmHome) nrf(w http.ResponseWriter, r *http.Request) {
	if r.PostFormValue("nfInstanceId") != udmInstanceID || r.PostFormValue("scope") != "nudr-dr" {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	_, _ = fmt.Fprintf(w, `{"access_token":%q,"expires_in":1000}`, h.token)
}

func udmFixed(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = fmt.Fprint(w, body)
	}
}

func udmModel(v snaka.Vector) *models.AuthenticationVector {
	return &models.AuthenticationVector{
		AvType: models.AvType__5_G_HE_AKA, Rand: hex.EncodeToString(v.RAND[:]), Autn: hex.EncodeToString(v.AUTN[:]),
		XresStar: hex.EncodeToString(v.XRESStar[:]), Kausf: hex.EncodeToString(v.KAUSF[:]),
	}
}

func (h *udmHome) do(method, path string, body []byte) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, path, bytes.NewReader(body))
	r.Header.Set("Authorization", "Bearer ausf")
	w := httptest.NewRecorder()
	h.proxy.ServeHTTP(w, r)
	return w
}

func (h *udmHome) ask(identity string, resync *models.ResynchronizationInfo) *httptest.ResponseRecorder {
	body, _ := json.Marshal(models.AuthenticationInfoRequest{ServingNetworkName: udmNetwork, ResynchronizationInfo: resync})
	return h.do(http.MethodPost, udmPath(identity), body)
}

// expectVector checks that a USIM which is given challenge agrees with the whole vector.
func (h *udmHome) expectVector(w *httptest.ResponseRecorder, name string, challenge [16]byte) {
	h.Helper()
	var result models.UdmUeauAuthenticationInfoResult
	var autn [16]byte
	if json.Unmarshal(w.Body.Bytes(), &result) != nil || result.AuthenticationVector == nil || !udmDecodeHex(autn[:], result.AuthenticationVector.Autn) {
		h.Fatalf("the answer is %d %s; the log has %s", w.Code, w.Body, &h.log)
	}
	want, _, err := udmKeys.Verify(name, udmRAND, challenge, autn)
	if err != nil || *result.AuthenticationVector != *udmModel(want) {
		h.Errorf("the USIM does not agree with %s: %v", w.Body, err)
	}
}
