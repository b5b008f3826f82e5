package amftest

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// notify calls one of an AMF's callbacks, as another function would.
func (j *journey) notify(amf int, resource, body string) int {
	url := fmt.Sprintf("http://%s/namf-callback/v1/%s", j.Deployment.AMFs[amf].SBI, resource)
	status, _, _ := send(http.MethodPost, url, "application/json", []byte(body))
	return status
}

func (j *journey) supi() string { return j.Deployment.Subscribers[0].SUPI }

// sessionEnded is the SMF's notice for the UE's first session.
func (j *journey) sessionEnded(amf int) int {
	return j.notify(amf, fmt.Sprintf("smContextStatus/%s/%d", j.supi(), nasue.SessionID), `{"statusInfo":{"resourceStatus":"RELEASED"}}`)
}

func (j *journey) deregistered(amf int, reason string) int {
	return j.notify(amf, "deregistration/"+j.supi(), fmt.Sprintf(`{"deregReason":%q,"accessType":"3GPP_ACCESS"}`, reason))
}

// isKnownAt asks the AMF itself, by an operation that is not passed on. It lists no UE
// that is in the middle of a registration.
func (j *journey) isKnownAt(amf int) bool {
	_, _, body := send(http.MethodGet, fmt.Sprintf("http://%s/namf-oam/v1/registered-ue-context", j.Deployment.AMFs[amf].SBI), "", nil)
	return bytes.Contains(body, []byte(j.supi()))
}

func TestAUEIsPagedAfterAnyMoves(t *testing.T) {
	for name, set := range map[string]string{"defended": "policy=require", "undefended": "policy=off"} {
		t.Run(name, func(t *testing.T) {
			j := travel(t, start(t, deploy.Plan{AMFs: 3}, set))
			for _, move := range []func(int){j.handOver, j.wander} {
				for _, to := range []int{1, 2, 0} {
					move(to)
					j.isPaged()
				}
			}
			j.keptItsContext()
		})
	}
}

func TestPagingOutlivesTheAMFsOnTheWay(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 3})
	j := travel(t, d)
	j.handOver(1)
	j.handOver(2)
	d.AMFs[1].Kill()
	j.isPaged()
	d.AMFs[0].Kill()
	j.check(d.AMFs[0].Start(t.Context()))
	j.isPaged()
	j.keptItsContext()
}

func TestAUEThatStaysInItsAreaIsServedWithoutRegistering(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2, EditAMF: func(file []byte) []byte {
		return bytes.ReplaceAll(file, []byte(`tac: "000002"`), []byte(`tac: "000001"`))
	}})
	d.AMFs[1].TAC = 1
	j := travel(t, d)
	j.handOver(1)
	j.isPaged()
	j.wander(0)
	j.isPaged()
	j.keptItsContext()
	if log := must(os.ReadFile(d.AMFs[1].Log)); bytes.Contains(log, []byte("Handle Registration Request")) {
		t.Error("the UE did register at the second AMF")
	}
}

func TestTheSMFEndsTheSessionOfAUEThatHasMoved(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2})
	j := travel(t, d)
	j.handOver(1)
	j.check(d.Core.ReleaseSession(j.supi(), nasue.SessionID))
	logged(t, d.AMFs[1], "Release SmContext")
}

func TestTheEndOfAnEarlierSessionLeavesItsSuccessorAlone(t *testing.T) {
	j := travel(t, start(t, deploy.Plan{AMFs: 3}))
	j.handOver(1)
	j.Do(j.u.Deregister)
	j.Await(world.Patience, func() bool { return !j.u.IsOn() })
	j.check(j.Serve(j.u))
	j.handOver(2)
	if status := j.sessionEnded(0); status != http.StatusNotFound {
		t.Errorf("at the AMF of the earlier session, the notice got %d", status)
	}
	if status := j.sessionEnded(1); status != http.StatusNoContent {
		t.Errorf("at the AMF of the present session, the notice got %d", status)
	}
}

func TestTheUDMsWordOfAMoveEndsNothingAndItsWithdrawalDoes(t *testing.T) {
	j := travel(t, start(t, deploy.Plan{AMFs: 2}))
	j.handOver(1)
	eventually(t, "the new AMF has the Registration Complete", func() bool { return j.isKnownAt(1) })
	for range 2 {
		j.deregistered(0, "UE_INITIAL_REGISTRATION")
	}
	if !j.isKnownAt(1) {
		t.Fatal("the notice to the old AMF removed the UE from the new one")
	}
	if status := j.deregistered(0, "SUBSCRIPTION_WITHDRAWN"); status != http.StatusNoContent || j.isKnownAt(1) {
		t.Errorf("the withdrawal got %d, and did not remove the UE", status)
	}
}

func TestThePCFReachesAUEThatHasMoved(t *testing.T) {
	var association atomic.Value
	d := start(t, deploy.Plan{AMFs: 2, EditCore: func(c *core.Config) {
		c.Intercept = func(functions http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if functions.ServeHTTP(w, r); strings.HasSuffix(r.URL.Path, "/policies") {
					association.Store(path.Base(w.Header().Get("Location")))
				}
			})
		}
	}})
	j := travel(t, d)
	j.handOver(1)
	if status := j.notify(0, fmt.Sprint("am-policy/", association.Load(), "/update"), `{"rfsp":2}`); status != http.StatusNoContent {
		t.Errorf("the update got %d", status)
	}
	logged(t, d.AMFs[1], "Handle AM Policy Control Update Notify")
}
