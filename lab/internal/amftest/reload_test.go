package amftest

import (
	"bytes"
	"errors"
	"os"
	"regexp"
	"syscall"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// setPolicy puts every defence of a running AMF at one level.
func setPolicy(t *testing.T, amf *deploy.AMF, level policy.Level) {
	t.Helper()
	file := regexp.MustCompile(`policy: "?\w+"?`).ReplaceAll(must(os.ReadFile(amf.SettingsFile)), []byte("policy: "+level.String()))
	before := must(amf.Status()).Reloads
	if err := errors.Join(os.WriteFile(amf.SettingsFile, file, 0o600), syscall.Kill(amf.PID(), syscall.SIGHUP)); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the AMF has reloaded", func() bool { return must(amf.Status()).Reloads > before })
	if refusal := must(amf.Status()).ReloadError; refusal != "" {
		t.Fatal(refusal)
	}
}

func TestANewPolicyHoldsForThePhonesAlreadyRegistered(t *testing.T) {
	modes(t, "prefer", func(t *testing.T, n *network) {
		a, b := n.legacyGNB(), n.legacyGNB()
		connected, idle := n.newPhone().attach(a), n.newPhone().attach(a).idle()
		defended := n.newPhone().defended().attach(n.defendingGNB(0)).idle()

		setPolicy(t, n.amf(), policy.Require)
		expect(t, "a connected phone", connected.ask(must(connected.ConnectedServiceRequest())), "service accepted")
		expect(t, "its path switch", describe(connected.switchTo(b)), "PathSwitchRequestFailure")
		expect(t, "its handover", connected.required(b.id, 1), "HandoverPreparationFailure")
		expect(t, "an idle phone", idle.requestService(a), serviceReject)
		onlyReleased(t, "a defended UE at a gNB without Cellproof", defended.requestService(a))

		setPolicy(t, n.amf(), policy.Prefer)
		expect(t, "the path switch", describe(connected.switchTo(b)), "PathSwitchRequestAcknowledge")
		if !idle.unharmed(a) || !defended.unharmed(a) {
			t.Error("a UE lost its context")
		}
	})
}

func TestTheDefencesGoOnAndOffWithoutDroppingAnybody(t *testing.T) {
	d := start(t, deploy.Plan{}, "policy=prefer")
	amf := d.AMFs[0]
	setPolicy(t, amf, policy.Off)
	amf.Issues = false
	w := served(t, d)
	u := w.UEs[0]

	setPolicy(t, amf, policy.Prefer)
	counted(t, amf, "key-issued", 2)
	carriesOn(t, w)

	// Its next access has it register afresh, and negotiate.
	setPolicy(t, amf, policy.Require)
	w.Do(w.Broadcast)
	if err := errors.Join(w.Idle(u), w.Serve(u)); err != nil {
		t.Fatal(err)
	}
	for _, level := range []policy.Level{policy.Require, policy.Prefer, policy.Off} {
		before := must(amf.Status()).Events
		setPolicy(t, amf, level)
		carriesOn(t, w)
		if after := must(amf.Status()).Events; after["token-issued"] == before["token-issued"] || after["nonces-carried"] == before["nonces-carried"] {
			t.Errorf("under %v the UE lost what it had negotiated: %v", level, after)
		}
	}
	if setups := bytes.Count(must(os.ReadFile(amf.Log)), []byte("Handle NGSetupRequest")); setups != len(w.GNBs) {
		t.Errorf("there were %d NG Setups", setups)
	}
}
