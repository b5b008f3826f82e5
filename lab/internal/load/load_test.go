package load

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// small has timers that a busy machine does not trip.
func small() Config {
	return Config{Defences: On, UEs: 10, GNBs: 3, Cells: 7, KeyLifetime: time.Hour * 20, Set: []string{"baron.timeout=5s"}}
}

// once hands each of small's UEs over once, so that one is always free.
var once = Offer{Via: Both, Rate: 20, Duration: 500 * time.Millisecond}

func must[T any](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func start(t *testing.T, config Config) *Network {
	n := must[*Network](t)(Start(t.Context(), config))
	t.Cleanup(func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
	})
	return n
}

func TestTheAMFSeesTheHandoversThatAreCounted(t *testing.T) {
	n := start(t, small())
	r := must[*Result](t)(n.Measure(once))
	if h := r.Handovers; h.Offered != 10 || h.N2 != 5 || h.Xn != 5 || h.Completed != 10 || h.Failed != 0 {
		t.Errorf("handovers: %+v", h)
	}
	status, err := n.Deployment.AMFs[0].Status()
	if err != nil {
		t.Fatal(err)
	}
	if e := status.Events; e["token-issued"] != 5 || e["nonces-carried"] != 5 || e["key-issued"] != 7 || r.Keys.Issued != 7 || status.UEs != 10 {
		t.Errorf("the AMF has %d UEs and counts %v, and the generator %+v", status.UEs, e, r.Keys)
	}
	if core := r.Handovers.InCore; core.Histogram.count() != 10 || core.P50Ms <= 0 || core.MaxMs >= r.Handovers.MaxMs {
		t.Errorf("in the core %+v, and end to end %+v", core, r.Handovers.Latency)
	}
	if r.AMF.CPUSeconds <= 0 || r.AMF.RSSBytes <= 0 || r.AMF.HookSeconds <= 0 {
		t.Errorf("the AMF's usage: %+v", r.AMF)
	}
}

func TestBaselinesRunWithoutDefences(t *testing.T) {
	for _, defences := range []Defences{Off, Stock} {
		config := small()
		config.Defences = defences
		r := must[*Result](t)(Run(t.Context(), config, Offer{Via: Xn, Rate: once.Rate, Duration: once.Duration}, false))
		if r.Handovers.Xn != 10 || r.Keys.Issued != 0 || (r.AMF.HookSeconds == 0) != (defences == Stock) {
			t.Errorf("%s: %+v, %+v, %+v", defences, r.Handovers, r.Keys, r.AMF)
		}
	}
}

func TestAStalledAMFDoesNotSlowTheOffer(t *testing.T) {
	const stall = 2 * time.Second
	n := start(t, small())
	pid := n.Deployment.AMFs[0].PID()
	n.Deployment.AMFs[0].StatusSocket = "" // a stopped process cannot be asked
	if err := syscall.Kill(pid, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	resume := func() { _ = syscall.Kill(pid, syscall.SIGCONT) }
	defer resume()
	defer time.AfterFunc(stall, resume).Stop()
	r := must[*Result](t)(n.Measure(Offer{Via: N2, Rate: 100, Duration: 300 * time.Millisecond}))
	// A generator that waited would find a UE for all 30, and time only the first as slow.
	if h := r.Handovers; h.Offered != 30 || h.Completed != 10 || h.Failures[causeNoUE] != 20 || h.InCore.P50Ms < milliseconds(stall)/2 || h.P50Ms < h.InCore.P50Ms {
		t.Errorf("handovers: %+v", h)
	}
}

func TestFailuresHaveTheirCauseAndTheUEsCarryOn(t *testing.T) {
	n := start(t, small())
	refuse := func(full bool) {
		n.districts[0].Do(func() {
			for _, g := range n.districts[0].GNBs {
				g.Full = full
			}
		})
	}
	refuse(true)
	h := must[*Result](t)(n.Measure(once)).Handovers
	if h.Failed != 10 || h.Completed != 0 || h.Failures[causeNoUE]+h.Failures[causeNoEnd]+h.Failures[causeDisconnected] != 0 {
		t.Errorf("with full targets: %+v", h)
	}
	refuse(false)
	n.background.Wait()
	if h = must[*Result](t)(n.Measure(once)).Handovers; h.Completed != 10 {
		t.Errorf("afterwards: %+v", h)
	}
}

func TestKeysAreRenewedOrCountedAsExpired(t *testing.T) {
	config := small()
	config.UEs, config.Cells, config.KeyLifetime = 1, 200, 4*time.Second
	n, idle := start(t, config), Offer{Via: Both, Duration: 5 * time.Second}
	if r := must[*Result](t)(n.Measure(idle)); r.Keys.Renewed < 200 || r.Handovers.Offered != 0 || len(r.Timeline) == 0 ||
		r.Keys.InCore.P50Ms <= 0 || r.Keys.Checked < r.Keys.Issued/checkedOneIn || r.Keys.Checked > r.Keys.Issued/10 {
		t.Errorf("with an AMF: %+v, %+v, %d samples", r.Keys, r.Handovers, len(r.Timeline))
	}
	before := n.withoutKey.Load()
	n.Deployment.AMFs[0].Kill()
	if _, err := n.Measure(idle); err == nil {
		t.Error("a dead AMF was measured")
	}
	n.amf, n.Deployment.AMFs[0].StatusSocket = 0, ""
	if r := must[*Result](t)(n.Measure(idle)); r.Keys.Expired-before != 200 || r.AMF != nil {
		t.Errorf("without an AMF: %+v, %+v", r.Keys, r.AMF)
	}
}

func TestAStormIsServedAtTheBoundedRateWithHandoversBetween(t *testing.T) {
	config := small()
	config.Cells, config.Set = 600, append(config.Set, "keys.maxRate=200")
	s := must[*Result](t)(Run(t.Context(), config, once, true)).Storm
	if !s.Recovered || s.KeysIssued < 600 || s.KeyedSeconds < 2.5 || s.Handovers.Completed == 0 {
		t.Errorf("600 keys at 200 a second: %+v", s)
	}
}

// running starts a core for config, as `lab up` would.
func running(t *testing.T, config Config) Config {
	d := labtest.Deploy(t, deploy.Plan{Settings: must[deploy.Settings](t)(config.settings()), UEs: config.UEs, GNBs: config.GNBs})
	config.Core, config.PID = d.Keys.File("core.yaml"), d.AMFs[0].PID()
	if err := os.WriteFile(config.Core, must[[]byte](t)(yaml.Marshal(d.Describe())), 0o600); err != nil {
		t.Fatal(err)
	}
	return config
}

func TestARunningCoreIsMeasuredByItsOwnPIDOnly(t *testing.T) {
	config := running(t, small())
	r := must[*Result](t)(Run(t.Context(), config, once, false))
	if r.Handovers.Completed != 10 || r.AMF.CPUSeconds <= 0 || r.KeyLifetimeSeconds != 0 {
		t.Errorf("%+v, %+v", r.Handovers, r.AMF)
	}
	for pid, want := range map[int]string{1 << 30: "is not running", os.Getpid(): fmt.Sprint("is process ", config.PID)} {
		config.PID = pid
		if _, err := Run(t.Context(), config, once, false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with the PID %d: %v", pid, err)
		}
	}
}

func TestTwoGeneratorsShareANetwork(t *testing.T) {
	config := small()
	config.GNBs, config.Cells = 5, 170
	config = running(t, config)
	var configs []Config
	for number := range 2 {
		config.Part = Part{number + 1, 2}
		configs = append(configs, config)
	}
	parts := make([]*Result, 2)
	err := With(t.Context(), configs, func(networks []*Network) error {
		var all sync.WaitGroup
		for i, n := range networks {
			all.Go(func() { parts[i], _ = n.Measure(Offer{Via: Both, Rate: 8, Duration: once.Duration}) })
		}
		all.Wait()
		report, err := networks[0].Deployment.AMFs[0].Status()
		if report.UEs != 10 || len(report.GNBs) != 5 || report.Events["key-issued"] != 170 {
			t.Errorf("the AMF has %d UEs and %d gNBs, and counts %v", report.UEs, len(report.GNBs), report.Events)
		}
		return err
	})
	if err != nil || slices.Contains(parts, nil) {
		t.Fatal(err, parts)
	}
	parts[1].StartedAt, parts[1].Seconds = parts[0].StartedAt, parts[0].Seconds // however busy the machine
	r := must[*Result](t)(Merge(parts))
	if r.UEs != 10 || r.GNBs != 5 || r.Cells != 170 || r.Keys.Issued != 170 || r.Handovers.Completed != 8 || r.Handovers.InCore.Histogram.count() != 8 {
		t.Errorf("%+v", r)
	}
}

func TestStoppingALongRunKeepsWhatWasMeasured(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	n := must[*Network](t)(Start(ctx, small()))
	go func() {
		for recent, _ := n.window.Load().sample(); recent.MaxMs == 0; recent, _ = n.window.Load().sample() {
			time.Sleep(time.Millisecond)
		}
		stop()
	}()
	r, err := n.Measure(Offer{Via: Both, Rate: 2, Duration: time.Hour})
	if !errors.Is(err, context.Canceled) || r == nil || !r.Interrupted || r.Handovers.Completed == 0 || r.Handovers.Failed != 0 || r.AMF.CPUSeconds <= 0 {
		t.Errorf("got %+v, %v", r, err)
	}
	if err := n.Close(); err != nil {
		t.Error(err)
	}
}
