package main

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestAMFIsAliveBeforeItIsReady(t *testing.T) {
	b := newBench(t)
	nrf, pkg, sbi, health := b.freeAddress(), b.freeAddress(), b.freeAddress(), " --health "+b.freeAddress()
	b.eventually("keys init --plmn 208-93 --pkg "+pkg, "exit status 0")
	b.replace("keys/cellproof.yaml", "version: 1", "version: 1\nstatusSocket: ../status")
	host, port, _ := strings.Cut(sbi, ":")
	b.write("amfcfg.yaml", amfConfig, host, port, nrf)
	amf := b.serve("amf.log", "amf -c amfcfg.yaml --cellproof keys/cellproof.yaml --n2-socket n2"+health)
	b.eventually("health --live"+health, saysAlive)
	b.eventually("health"+health, "the NRF has not registered the AMF")

	core, err := filepath.Abs("../../config/core.yaml")
	b.check(err)
	b.check(os.Symlink(core, b.path("core.yaml")))
	b.serve("core.log", "lab core core.yaml --listen "+nrf)
	b.eventually("health"+health, "no PKG has given it a key")
	b.eventually("status --socket status --check", "no PKG has given it a key\nhint: `cellproof doctor` looks for the cause\nexit status 1")
	b.eventually("status --socket status", "exit status 0")
	b.check(amf.Signal(syscall.SIGHUP))
	b.eventually("status --socket status --json", `"reloads":1`)

	b.serve("pkg.log", "pkg -c keys/pkg.yaml")
	b.eventually("health"+health, saysReady)
	b.eventually("status --socket status --check", "exit status 0")
}

const amfConfig = `info: {version: 1.0.9}
configuration:
  amfName: AMF
  ngapIpList: [%[1]s]
  sbi: {scheme: http, registerIPv4: %[1]s, bindingIPv4: %[1]s, port: %[2]s}
  serviceNameList: [namf-comm]
  servedGuamiList: [{plmnId: &plmn {mcc: "208", mnc: "93"}, amfId: cafe00}]
  supportTaiList: [{plmnId: *plmn, tac: "000001"}]
  plmnSupportList: [{plmnId: *plmn, snssaiList: [{sst: 1, sd: "010203"}]}]
  supportDnnList: [internet]
  nrfUri: http://%[3]s
  security: {integrityOrder: [NIA2], cipheringOrder: [NEA0]}
  networkName: {full: test}
  t3502Value: 720
  t3512Value: 3600
  non3gppDeregTimerValue: 3240
  t3513: &timer {enable: true, expireTime: 6s, maxRetryTimes: 4}
  t3522: *timer
  t3550: *timer
  t3555: *timer
  t3560: *timer
  t3565: *timer
  t3570: *timer
logger: {enable: true, level: info}
`

func (b bench) replace(name, old, replacement string) {
	b.Helper()
	text, err := os.ReadFile(b.path(name))
	b.check(err)
	if !strings.Contains(string(text), old) {
		b.Fatalf("%s lacks %q", name, old)
	}
	b.write(name, "%s", strings.ReplaceAll(string(text), old, replacement))
}

// Each handover step fails if a UE has lost its session, or a ping its answer.
const throughTwoPauses = `ues: 2
gnbs: [{name: a}, {name: b, x: 500}]
steps:
  - {do: attach, at: a}
  - do: repeat
    times: 2
    steps: [{do: pause}, {do: ping}, {do: handover, via: n2, to: b}, {do: handover, via: xn, to: a}]
`

func TestTheStepToRequireAndBackDropsNoUE(t *testing.T) {
	const (
		patient  = " --set baron.timeout=5s --set sib1.clockTolerance=30s"
		settings = "net/amf-cellproof.yaml"
		reload   = "reload --cellproof " + settings
	)
	b := newBench(t)
	health := " --health " + b.freeAddress()
	lab := b.serve("lab.log", "lab up --dir net --set policy=prefer"+patient+health)
	b.awaitLog("lab.log", "The network is up")
	b.check(lab.Signal(syscall.SIGHUP))
	b.eventually("health"+health, saysReady)

	b.write("pauses.yaml", throughTwoPauses)
	radio := b.command("lab run pauses.yaml --core net/core.yaml --json" + patient)
	var output strings.Builder
	radio.Stdout = &output
	enter, err := radio.StdinPipe()
	b.check(err)
	progress, err := radio.StderrPipe()
	b.check(err)
	b.check(radio.Start())

	pauses := []func(){func() {
		b.replace(settings, "policy: prefer", "policy: require")
		b.eventually(reload, "is now sib1 require, baron require, xn require\nexit status 0")
	}, func() {
		b.replace(settings, "policy: require", "policy: prefer")
		b.replace(settings, "credential: ", "credential: missing-")
		b.eventually(reload, "the AMF keeps its settings")
		b.eventually("status --cellproof "+settings, "sib1 require, baron require, xn require")
		b.replace(settings, "missing-", "")
		b.eventually(reload, "is now sib1 prefer, baron prefer, xn prefer\nexit status 0")
	}}
	for lines := bufio.NewScanner(progress); lines.Scan(); {
		if t.Log(lines.Text()); strings.HasPrefix(lines.Text(), "Press Enter") {
			pauses[0]()
			pauses = pauses[1:]
			_, err := io.WriteString(enter, "\n")
			b.check(err)
		}
	}
	b.check(radio.Wait())
	var result struct{ Handovers struct{ N2, Xn, Failed int } }
	b.check(json.Unmarshal([]byte(output.String()), &result))
	if h := result.Handovers; h.N2 != 4 || h.Xn != 4 || h.Failed != 0 {
		t.Errorf("handovers: %+v", h)
	}
}
