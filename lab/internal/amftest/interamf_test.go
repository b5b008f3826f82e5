package amftest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/internal/resend"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

func TestTowardsAStockAMFTheHandoverFailsWithACause(t *testing.T) {
	var cause *ngapType.Cause
	w := served(t, start(t, deploy.Plan{AMFs: 2, Stock: []int{1}}, "policy=prefer", "sib1.policy=off"), func(m sim.Message) {
		if m.Name == "HandoverPreparationFailure" {
			cause = ngapmsg.Get[ngapType.Cause](must(ngapmsg.Decode(bytes.Clone(m.Data))))
		}
	})
	u := w.UEs[0]
	if err := w.Handover(u, prim.StartN2Handover, far); !errors.Is(err, world.ErrHandoverFailed) {
		t.Fatal(err)
	}
	served := w.Ping(u, world.Patience)
	w.Do(func() {
		if !served || u.Disconnects > 0 || cause == nil || cause.RadioNetwork.Value != ngapType.CauseRadioNetworkPresentUnknownTargetID {
			t.Errorf("served %t, after %d disconnections and the cause %+v", served, u.Disconnects, cause)
		}
	})
}

func TestAGNBWithTwoAMFsKeepsAKeyWhenEitherGoes(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2}, "keys.cellLifetime=10s")
	w := must(world.Start(t.Context(), d, world.Layout{Sites: []world.Site{{Name: "a", AMFs: []int{0, 1}}}}))
	defer w.Close()
	for _, amf := range d.AMFs {
		amf.Kill()
		var before int
		w.Do(func() { before = w.Notices[prim.NoticeKeyInstalled] })
		if !w.Await(world.Patience, func() bool {
			return w.Notices[prim.NoticeKeyInstalled] > before && w.Notices[prim.NoticeKeyExpired] == 0
		}) {
			t.Fatalf("without %s, the cell lost its key", amf.Name)
		}
		if err := amf.Start(t.Context()); err != nil || !w.Await(world.Patience, w.GNBs[0].Ready) {
			t.Fatal("the gNB did not reconnect", err)
		}
	}
}

func TestAUEFromIdleIsResolvedAtItsAMFOrAuthenticatesAfresh(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2})
	w := served(t, d)
	u := w.UEs[0]
	arrives := func(at sim.Position) (challenges int) {
		if err := w.Idle(u); err != nil {
			t.Fatal(err)
		}
		w.Do(func() { w.Place(u, at) })
		if err := w.Serve(u); err != nil {
			t.Fatal(err)
		}
		w.Do(func() { challenges = u.Challenges })
		return challenges
	}
	if arrives(far) != 1 {
		t.Error("the UE had to authenticate again")
	}
	counted(t, d.AMFs[1], "ue-relocated", 1)
	d.AMFs[1].Kill()
	if arrives(sim.Position{}) != 2 {
		t.Error("with its AMF gone, the UE did not authenticate again")
	}
	counted(t, d.AMFs[0], "cte-unresolved", 1)
}

func h2c() *http.Protocols {
	protocols := new(http.Protocols)
	protocols.SetUnencryptedHTTP2(true)
	return protocols
}

var client = &http.Client{Transport: resend.Unsent(&http.Transport{Protocols: h2c()})}

func send(method, url, contentType string, body []byte) (int, string, []byte) {
	request := must(http.NewRequest(method, url, bytes.NewReader(body)))
	request.Header.Set("Content-Type", contentType)
	answer, err := client.Do(request)
	if err != nil {
		panic(err)
	}
	defer func() { _ = answer.Body.Close() }()
	return answer.StatusCode, answer.Header.Get("Content-Type"), must(io.ReadAll(answer.Body))
}

func admitUnproved(_ int, s *settings.AMF) { s.InterAMF.AdmitUnprovedAMFs = true }

func profilesOf(d *deploy.Deployment) []models.NrfNfDiscoveryNfProfile {
	var found models.SearchResult
	_, _, body := send(http.MethodGet, d.Core.NRFURI()+"/nnrf-disc/v1/nf-instances?target-nf-type=AMF&requester-nf-type=AMF", "", nil)
	if err := json.Unmarshal(body, &found); err != nil {
		panic(err)
	}
	return found.NfInstances
}

// portIn returns a profile's inter-AMF service, or nil.
func portIn(profile *models.NrfNfDiscoveryNfProfile) *models.NrfNfDiscoveryNfService {
	for i := range profile.NfServices {
		if profile.NfServices[i].ServiceName == "namf-cellproof" {
			return &profile.NfServices[i]
		}
	}
	return nil
}

// call passes one request on to the second AMF.
type call func() (status int, contentType string, body []byte)

// intercept puts a server in the NRF, in place of the second AMF's inter-AMF port.
// It proves no credential. It answers each request with the call that handle returns for it.
func intercept(t *testing.T, d *deploy.Deployment, handle func(*http.Request, call) call) {
	var real string
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := must(io.ReadAll(r.Body))
		r.Body = io.NopCloser(bytes.NewReader(body))
		status, contentType, answer := handle(r, func() (int, string, []byte) {
			return send(r.Method, real+r.URL.Path, r.Header.Get("Content-Type"), body)
		})()
		w.Header().Set("Content-Type", contentType)
		w.WriteHeader(status)
		_, _ = w.Write(answer)
	}))
	server.Config.Protocols = h2c()
	server.Start()
	t.Cleanup(server.Close)
	profile := &profilesOf(d)[1]
	port := portIn(profile)
	real, port.ApiPrefix, port.SupportedFeatures = port.ApiPrefix, server.URL, "1"
	send(http.MethodPut, d.Core.NRFURI()+"/nnrf-nfm/v1/nf-instances/"+profile.NfInstanceId, "application/json", must(json.Marshal(profile)))
}

// repeatCalls makes every call twice and answers with the second answer. It
// returns a function that makes them all once more.
func repeatCalls(t *testing.T, d *deploy.Deployment) (again func() int) {
	var mu sync.Mutex
	var calls []call
	intercept(t, d, func(_ *http.Request, pass call) call {
		mu.Lock()
		calls = append(calls, pass)
		mu.Unlock()
		pass()
		return pass
	})
	return func() int {
		mu.Lock()
		defer mu.Unlock()
		for _, call := range calls {
			call()
		}
		return len(calls)
	}
}

func TestARepeatedCallDoesNoHarm(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2, EditSettings: admitUnproved})
	again, requests := repeatCalls(t, d), 0
	w := served(t, d, func(m sim.Message) {
		if m.Name == "HandoverRequest" {
			requests++
		}
	})
	u := w.UEs[0]
	// A refusal makes the source release, and then comes a good handover.
	for _, full := range []bool{true, false} {
		w.Do(func() { w.GNBs[1].Full = full })
		if err := w.Handover(u, prim.StartN2Handover, far); (err != nil) != full {
			t.Fatalf("with the target full %t: %v", full, err)
		}
	}
	if calls := again(); calls != 4 {
		t.Errorf("%d calls were repeated, want two creations, a release and a status transfer", calls)
	}
	served := w.Ping(u, world.Patience)
	w.Do(func() {
		if !served || u.Disconnects > 0 || requests != 2 {
			t.Errorf("served %t, after %d disconnections and %d Handover Requests", served, u.Disconnects, requests)
		}
	})
	if err := world.CoreLeftovers(d, 1); err != nil {
		t.Error(err)
	}
}

func TestACreationThatItsReleaseOvertookPreparesNothing(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2, EditSettings: admitUnproved}, "baron.timeout=1s")
	held, requests := make(chan call, 1), 0
	intercept(t, d, func(r *http.Request, pass call) call {
		if r.Method != http.MethodPut {
			return pass
		}
		held <- pass
		<-r.Context().Done()
		return func() (int, string, []byte) { return http.StatusGatewayTimeout, "", nil }
	})
	w := served(t, d, func(m sim.Message) {
		if m.Name == "HandoverRequest" {
			requests++
		}
	})
	if err := w.Handover(w.UEs[0], prim.StartN2Handover, far); err == nil {
		t.Fatal("the handover did without its creation")
	}
	if _, err := w.Leftovers(); err != nil { // the source has its Handover Cancel Acknowledge
		t.Fatal(err)
	}
	status, _, _ := (<-held)()
	w.Do(func() {
		if status < http.StatusBadRequest || requests > 0 || d.Core.PendingHandovers() > 0 {
			t.Errorf("status %d, %d Handover Requests, %d at the SMF", status, requests, d.Core.PendingHandovers())
		}
	})
}
