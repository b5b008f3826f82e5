package amftest

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// eavesdropped is what anyone on the air has of an idle UE that starts a registration,
// if they keep that from the gNB.
type eavesdropped struct {
	guti  string
	first rrc.Message
}

func eavesdrop(t *testing.T, d *deploy.Deployment) (heard eavesdropped) {
	j := travel(t, d)
	j.rest()
	j.Do(func() {
		j.Tamper = func(m sim.Message, deliver func([]byte)) {
			if m.Name == "RRCSetupRequest" {
				heard.guti = hex.EncodeToString(m.Data)
			}
			if m.Name != "RRCSetupComplete" {
				deliver(m.Data)
			} else if heard.first.Body == nil {
				heard.first = must(rrc.Decode(m.Data))
			}
		}
		j.u.UpdateRegistration()
	})
	if !j.Await(world.Patience, func() bool { return heard.first.Body != nil }) {
		t.Fatal("the UE sent no first message")
	}
	const tmsiDigits = 8
	j.Do(func() {
		j.Tamper = func(sim.Message, func([]byte)) {}
		heard.guti = "5g-guti-20893" + d.AMFs[0].ID.String() + heard.guti[len(heard.guti)-tmsiDigits:]
	})
	return heard
}

func TestOnlyAnAMFCanFetchAContext(t *testing.T) {
	for name, fetch := range map[string]func(*deploy.Deployment, eavesdropped) (int, string, []byte){
		"from the inter-AMF port": func(d *deploy.Deployment, heard eavesdropped) (int, string, []byte) {
			request := map[string]any{"cellproof": map[string]any{"gnb": d.Keys.GNBs[0].ID, "container": heard.first.Container, "nas": heard.first.Body}}
			return send(http.MethodPost, portIn(&profilesOf(d)[0]).ApiPrefix+"/namf-comm/v1/ue-contexts/"+heard.guti+"/transfer", "application/json", must(json.Marshal(request)))
		},
		"from free5GC's own": func(d *deploy.Deployment, heard eavesdropped) (int, string, []byte) {
			body, contentType, _ := openapi.MultipartSerialize(models.UeContextTransferRequest{
				BinaryDataN1Message: heard.first.Body,
				JsonData: &models.UeContextTransferReqData{
					Reason: models.TransferReason_INIT_REG, AccessType: models.AccessType__3_GPP_ACCESS,
					RegRequest: &models.N1MessageContainer{N1MessageClass: models.N1MessageClass__5_GMM, N1MessageContent: &models.RefToBinaryData{ContentId: "n1"}},
				},
			})
			return send(http.MethodPost, "http://"+d.AMFs[0].SBI.String()+"/namf-comm/v1/ue-contexts/"+heard.guti+"/transfer", contentType, body)
		},
	} {
		for twin, edit := range map[string]func(int, *settings.AMF){"": nil, ", unless the settings admit anyone": admitUnproved} {
			t.Run(name+twin, func(t *testing.T) {
				d := start(t, deploy.Plan{EditSettings: edit})
				status, _, answer := fetch(d, eavesdrop(t, d))
				if gotKey := bytes.Contains(answer, []byte(`"keyVal"`)); gotKey != (edit != nil) || gotKey != (status == http.StatusOK) {
					t.Fatalf("a caller without credentials got status %d; K_AMF in it: %t", status, gotKey)
				}
			})
		}
	}
}

// staysPut checks that a handover fails, and costs the UE nothing.
func (j *journey) staysPut(to int) {
	j.t.Helper()
	if err := j.Handover(j.u, prim.StartN2Handover, corners[to]); !errors.Is(err, world.ErrHandoverFailed) {
		j.t.Fatalf("the handover gave %v", err)
	}
	if !j.Ping(j.u, world.Patience) {
		j.t.Error("the ping was not answered")
	}
	j.keptItsContext()
}

func TestAStrangerInTheNRFIsSentNoKey(t *testing.T) {
	for name, edit := range map[string]func(int, *settings.AMF){"by default": nil, "unless the settings admit anyone": admitUnproved} {
		t.Run(name, func(t *testing.T) {
			d := start(t, deploy.Plan{AMFs: 2, EditSettings: edit})
			var gotKey atomic.Bool
			intercept(t, d, func(r *http.Request, _ call) call {
				if bytes.Contains(must(io.ReadAll(r.Body)), []byte(`"keyVal"`)) {
					gotKey.Store(true)
				}
				return func() (int, string, []byte) { return http.StatusForbidden, "", nil }
			})
			if travel(t, d).staysPut(1); gotKey.Load() != (edit != nil) {
				t.Errorf("the stranger got K_AMF: %t", gotKey.Load())
			}
		})
	}
}

func TestARevokedAMFIsGivenNoUE(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2}, "sib1.policy=off")
	j := travel(t, d)
	j.handOver(1)
	j.handOver(0)
	j.check(keyfile.UpdateEnrolment(d.Keys.EnrolmentFile(), func(e *keyfile.Enrolment) error { return e.RevokeAMF(d.AMFs[1].ID) }))
	time.Sleep(300 * time.Millisecond) // for which an AMF goes by the list that it has read
	j.staysPut(1)
	logged(t, d.AMFs[0], "credential is revoked")
}

func TestWithNeitherOAuthNorAListThePortIsShut(t *testing.T) {
	for name, admit := range map[string]bool{"by default": false, "unless the settings admit anyone": true} {
		t.Run(name, func(t *testing.T) {
			d := start(t, deploy.Plan{AMFs: 2, EditSettings: func(_ int, s *settings.AMF) {
				s.Keys.Credential, s.Keys.Enrolment, s.InterAMF.AdmitUnprovedAMFs = "", "", admit
			}}, "sib1.policy=off")
			if open := portIn(&profilesOf(d)[0]) != nil; open != admit {
				t.Errorf("the NRF lists the port: %t", open)
			}
			if j := travel(t, d); admit {
				j.handOver(1)
				j.isPaged()
			} else {
				j.staysPut(1)
				logged(t, d.AMFs[0], "The inter-AMF port stays shut")
			}
		})
	}
}

// withRelease starts two AMFs, of which number old is release c84a1f6's.
func withRelease(t *testing.T, admit bool, old int, set ...string) *deploy.Deployment {
	const variable = "CELLPROOF_RELEASE_BIN"
	dir := os.Getenv(variable)
	if dir == "" {
		t.Skipf("%s does not name a directory with the cellproof of release c84a1f6", variable)
	}
	plan := deploy.Plan{AMFs: 2, Programs: map[int]string{old: filepath.Join(dir, "cellproof")}}
	plan.EditSettings = func(i int, s *settings.AMF) { s.InterAMF.AdmitUnprovedAMFs = admit && i != old }
	return start(t, plan, set...)
}

func TestAnAMFOfTheLastReleaseIsAPeer(t *testing.T) {
	for old, name := range []string{"first", "second"} {
		movesBothWays := func(t *testing.T, d *deploy.Deployment) {
			j := travel(t, d)
			for _, move := range []func(int){j.handOver, j.wander} {
				// The session's AMF passes calls on only if it is new.
				if move(1); old == 1 {
					j.isPaged()
				}
				move(0)
				j.isPaged()
			}
			j.keptItsContext()
		}
		t.Run(name+", with the setting", func(t *testing.T) { movesBothWays(t, withRelease(t, true, old)) })
		t.Run(name+", with OAuth", func(t *testing.T) { movesBothWays(t, withRelease(t, false, old, withOAuth)) })
		t.Run(name+", but not with neither", func(t *testing.T) {
			d := withRelease(t, false, old)
			travel(t, d).staysPut(1)
			counted(t, d.AMFs[1-old], "downgrade-refused", 1)
		})
	}
}
