package differential

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
)

const (
	stock = "stock"
	// casts is how many sets of subscribers take turns, so that a sequence never
	// meets what an earlier one left.
	casts = 512
	// hung is how long an AMF may take to answer before it counts as stuck.
	hung = 30 * time.Second
)

// network is one side of a comparison: a core and its AMFs, each a process.
type network struct {
	*deploy.Deployment
	t      *testing.T
	name   string
	hooked bool
	calls  *recorder
	smf    *smf
	client *http.Client
	logs   []*os.File
	// lastPanic is the start of its stack.
	lastPanic string
}

// startNetwork runs the AMFs without Cellproof's file if level is stock, and
// otherwise with every policy at that level.
func startNetwork(t *testing.T, level string, amfs int) *network {
	n := &network{
		t: t, name: fmt.Sprintf("%s×%d", level, amfs), hooked: level != stock, smf: &smf{},
		// In HTTP/1.1, as the AMF closes an HTTP/2 connection that is idle for a millisecond.
		client: &http.Client{Transport: &http.Transport{}, Timeout: hung},
	}
	n.calls = &recorder{smf: n.smf}
	plan := deploy.Plan{
		Settings: deploy.DefaultSettings(), AMFs: amfs, GNBs: gNBs, UEs: casts * phones, Program: *program,
		EditAMF: tame,
		EditCore: func(config *core.Config) {
			config.Intercept = n.calls.before
			for i := phones - 1; i < len(config.Subscribers); i += 2 {
				config.Subscribers[i].EAP = true
			}
		},
	}
	if level == stock {
		plan.Stock, level = []int{0, 1}, "off"
	}
	// No timer of the hooks' fires in a sequence, however slow the machine.
	if err := plan.Settings.Apply(true, []string{"policy=" + level, "baron.timeout=1m", "amf.logLevel=error"}); err != nil {
		t.Fatal(err)
	}
	n.Deployment = labtest.Deploy(t, plan)
	t.Cleanup(n.client.CloseIdleConnections)
	for _, amf := range n.AMFs {
		log := must(os.Open(amf.Log))
		t.Cleanup(func() { _ = log.Close() })
		n.logs = append(n.logs, log)
	}
	return n
}

// tame gives the AMF one worker, on which the barrier rests, and timers that never
// fire. It also offers every algorithm, so that the phone's capabilities decide.
func tame(amfcfg []byte) []byte {
	var file map[string]map[string]any
	check(yaml.Unmarshal(amfcfg, &file))
	c := file["configuration"]
	c["ngapWorkerPoolSize"] = 1
	for _, timer := range []string{"t3513", "t3522", "t3550", "t3555", "t3560", "t3565", "t3570"} {
		c[timer] = map[string]any{"enable": true, "expireTime": "24h", "maxRetryTimes": 4}
	}
	c["security"] = map[string][]string{"integrityOrder": {"NIA2", "NIA1", "NIA3"}, "cipheringOrder": {"NEA2", "NEA1", "NEA3", "NEA0"}}
	c["plmnSupportList"].([]any)[0].(map[string]any)["snssaiList"] = networkSlices
	return must(yaml.Marshal(file))
}

// restart is kill -9 and a new start, after which 5G-TMSIs begin at 1 again.
func (n *network) restart() {
	for _, amf := range n.AMFs {
		amf.Kill()
		if err := amf.Start(n.t.Context()); err != nil {
			n.t.Fatal(err)
		}
	}
	n.client.CloseIdleConnections()
}

// call makes a request of an AMF, as another function would.
func (n *network) call(method, url, contentType string, body []byte) (status int, answer []byte, err error) {
	request := must(http.NewRequestWithContext(n.t.Context(), method, url, bytes.NewReader(body)))
	request.Header.Set("Content-Type", contentType)
	response, err := n.client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err = io.ReadAll(response.Body)
	return response.StatusCode, answer, err
}

// registration is an entry of the AMF's own list of registered UEs.
type registration struct {
	Supi, Guti, Tac, CmState string
	PduSessions              []struct{ PduSessionID, SmContextRef, Sd, Dnn string }
}

func (n *network) registrations(amf *deploy.AMF) (list []registration, err error) {
	_, answer, err := n.call(http.MethodGet, "http://"+amf.SBI.String()+"/namf-oam/v1/registered-ue-context", "", nil)
	if err != nil {
		return nil, err
	}
	return list, json.Unmarshal(answer, &list)
}

// panicked reports whether an AMF has logged a panic since the last look.
func (n *network) panicked() (found bool) {
	for _, log := range n.logs {
		// A race report names that file for any deferred call.
		text := strings.ReplaceAll(string(must(io.ReadAll(log))), "runtime/panic.go", "")
		if _, stack, has := strings.Cut(text, "panic"); has {
			found, n.lastPanic = true, stack[:min(len(stack), 2500)]
		}
	}
	return found
}

// leftovers describes what the hooked AMFs still hold, or is empty.
func (n *network) leftovers() (held string) {
	for _, amf := range n.AMFs {
		switch report, err := amf.Status(); {
		case err != nil:
			held += err.Error()
		case report.UEs+report.Connections+report.Handovers+len(report.GNBs) > 0:
			held += fmt.Sprintf("%s holds %d UEs, %d connections, %d handovers and %d gNBs. ",
				amf.Name, report.UEs, report.Connections, report.Handovers, len(report.GNBs))
		}
	}
	return held
}

// must and check are for what only a fault in the test itself can make fail.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
