package amftest

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestMain(m *testing.M) { labtest.Main(m) }

const everything = policy.SignedSIB1 | policy.Tokens | policy.Nonces

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// start deploys a network for two UEs and four gNBs.
func start(t *testing.T, plan deploy.Plan, set ...string) *deploy.Deployment {
	t.Parallel()
	plan.Settings, plan.UEs, plan.GNBs = deploy.DefaultSettings(), 2, 4
	if err := plan.Settings.Apply(true, append([]string{"baron.timeout=3s", "sib1.clockTolerance=30s"}, set...)); err != nil {
		t.Fatal(err)
	}
	return labtest.Deploy(t, plan)
}

var far = sim.Position{X: 500}

// served starts two gNBs, with the first two credentials, and a UE on the first.
func served(t *testing.T, d *deploy.Deployment, observers ...func(sim.Message)) *world.World {
	t.Helper()
	w, err := world.Start(t.Context(), d, world.Layout{Subscribers: []int{0}, Observers: observers, Sites: []world.Site{
		{Name: "a"}, {Name: "b", Credential: 1, Position: far, AMFs: []int{len(d.AMFs) - 1}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(w.Close)
	w.Do(w.Broadcast)
	if err := w.Serve(w.UEs[0]); err != nil {
		t.Fatal(err)
	}
	return w
}

// carriesOn hands the UE over both ways, and pings.
func carriesOn(t *testing.T, w *world.World) {
	t.Helper()
	u := w.UEs[0]
	for _, err := range []error{w.Handover(u, prim.StartN2Handover, far), w.Handover(u, prim.StartXnHandover, sim.Position{})} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if !w.Ping(u, world.Patience) {
		t.Fatal("the ping was not answered")
	}
}

// raw is a gNB that sends whatever a test tells it to.
type raw struct {
	t    *testing.T
	link n2link.Link
	id   ident.GNB
	// setup is the container of the NG Setup Response.
	setup wire.Container
}

func dial(t *testing.T, amf *deploy.AMF) *raw {
	t.Helper()
	link, err := amf.Dial()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = link.Close() })
	return &raw{t: t, link: link}
}

// connect does NG Setup with every defence.
func connect(t *testing.T, amf *deploy.AMF, id ident.GNB) *raw {
	t.Helper()
	return connectWith(t, amf, id, 0)
}

func connectWith(t *testing.T, amf *deploy.AMF, id ident.GNB, features wire.Features) *raw {
	t.Helper()
	r := dial(t, amf)
	r.id = id
	answer := r.ask(must(ngapie.Add(must(ngapmsg.SetupRequest(id, "raw", amf.TAC)), (&wire.Container{Defences: everything, Features: features}).Marshal())))
	if ngapmsg.Name(answer) != "NGSetupResponse" {
		t.Fatalf("NG Setup gave %s", ngapmsg.Name(answer))
	}
	r.setup = fieldsOf(answer)
	return r
}

func fieldsOf(pdu []byte) wire.Container {
	_, container, _ := ngapie.Lift(pdu)
	return must(wire.Parse(container))
}

func (r *raw) send(pdu []byte) {
	r.t.Helper()
	if _, err := r.link.Write(pdu); err != nil {
		r.t.Fatal(err)
	}
}

func (r *raw) ask(pdu []byte) []byte {
	r.t.Helper()
	r.send(pdu)
	return r.read()
}

func (r *raw) read() []byte {
	r.t.Helper()
	buffer := make([]byte, n2link.MaxPDU)
	_ = r.link.SetReadDeadline(time.Now().Add(world.Patience))
	n, err := r.link.Read(buffer)
	if err != nil {
		r.t.Fatal(err)
	}
	return bytes.Clone(buffer[:n])
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(world.Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func counted(t *testing.T, amf *deploy.AMF, event string, atLeast uint64) {
	t.Helper()
	eventually(t, "the AMF has counted "+event, func() bool { return must(amf.Status()).Events[event] >= atLeast })
}

func logged(t *testing.T, amf *deploy.AMF, text string) {
	t.Helper()
	eventually(t, "the AMF has logged "+text, func() bool { return strings.Contains(string(must(os.ReadFile(amf.Log))), text) })
}
