// Package compose runs our images under Docker Compose, with the override that
// `cellproof deploy compose` writes, and breaks the network while UEs use it. The
// containers are on private networks, and find each other by name.
package compose

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/status"
)

// Each handover step also checks that every UE keeps its session and its address,
// that its keys agree with its gNB's, and that a ping is answered.
const (
	attach      = "attach, at: a"
	withinAMF1  = "handover, via: n2, to: c; handover, via: xn, to: a"
	toAMF2      = "handover, via: n2, to: b"
	toAMF1      = "handover, via: n2, to: a"
	betweenAMFs = toAMF2 + ";" + toAMF1
	notToAMF2   = "refused-handover, via: n2, to: b"
	leave       = "deregister"
)

func TestCompose(t *testing.T) {
	p := newProject(t)
	p.buildImages()
	t.Log("the images are built")
	p.layOut()
	p.publish("cellproof/pkg", nil)
	p.publish("cellproof/enrolment", nil)
	p.variables["AMF1_IMAGE"], p.variables["AMF2_IMAGE"] = p.variables["RELEASE_IMAGE"], p.variables["RELEASE_IMAGE"]
	p.up(overlayFiles)
	p.awaitReady("core", pkg1, pkg2)

	// Each stage starts from the network that the one before has left.
	for _, stage := range []struct {
		name string
		run  func(project)
	}{
		{"the AMFs are upgraded one by one", upgrade},
		{"the images run without root or a shell", images},
		{"the policy goes to require and back", policy},
		{"handovers and a rogue", handovers},
		{"the link between the AMFs is cut", cutLink},
		{"an AMF is cut off and killed", loseAMF},
		{"the enrolment list is swapped", swapEnrolment},
		{"the PKG's replicas are cut off and killed", losePKG},
		{"without the override the network is stock", backToStock},
	} {
		if !t.Run(stage.name, func(t *testing.T) { own := p; own.T = t; stage.run(own) }) {
			return
		}
	}
}

func upgrade(p project) {
	const port, admit = "  port: 8809\n", "  admitUnprovedAmfs: true\n"
	for amf := range amfIDs {
		p.awaitLog(amf, time.Unix(1, 0), "Start SBI server")
		p.awaitStatus(amf, "the release, with a key", func(r status.Report) bool { return r.Policy == "" && r.Ready(time.Now()) == nil })
	}
	stop := func(amf string) func() { return func() { p.docker("stop", p.container(amf)) } }
	start := func(amf, image string, gnbs int) func() {
		return func() {
			p.configure(amf, port, port+admit)
			p.variables[strings.ToUpper(amf)+"_IMAGE"] = p.name + image
			p.up(overlayFiles, "--no-deps", amf)
			p.awaitGNBs(amf, gnbs)
		}
	}
	setAdmit := func(amf, old, replacement string) func() {
		return func() {
			p.configure(amf, old, replacement)
			p.reload(amf, "reloaded")
		}
	}
	p.radio("",
		attach, betweenAMFs,
		stop("amf2"), withinAMF1, start("amf2", ":layer", 1), betweenAMFs,
		setAdmit("amf2", admit, ""), notToAMF2, setAdmit("amf2", port, port+admit), toAMF2,
		stop("amf1"), "ping", start("amf1", ":alone", 2), toAMF1,
		setAdmit("amf1", admit, ""), setAdmit("amf2", admit, ""), betweenAMFs, leave,
	).expect(p, keyless)
}

func images(p project) {
	image := p.variables["CELLPROOF_IMAGE"]
	if user := p.docker("inspect", "--format", "{{.Config.User}}", image); user != fmt.Sprint(imageUser, ":", imageUser) {
		p.Errorf("the image runs as %q", user)
	}
	if _, err := p.try("docker", "exec", p.container("amf1"), "/bin/sh", "-c", "true"); err == nil {
		p.Error("the image has a shell")
	}
	// Two AMFs in one container, which needs /tmp, and only one health port.
	p.docker("run", "--rm", "--no-healthcheck", "--network", "none", "--label", projectLabel+"="+p.name, image,
		"lab", "run", "inter-amf", "--set", "baron.timeout="+timeout, "--set", "sib1.clockTolerance=30s")
}

// sameProcesses returns a check that no service has been restarted meanwhile.
func (p project) sameProcesses(services ...string) func() {
	started := func() (all string) {
		for _, service := range services {
			all += p.inspect(service, "{{.State.Running}} {{.State.StartedAt}} ")
		}
		return all
	}
	before := started()
	return func() {
		if now := started(); now != before {
			p.Errorf("%v were %s, and are %s", services, before, now)
		}
	}
}

func policy(p project) {
	services := []string{"core", pkg1, pkg2, "amf1", "amf2"}
	defer p.sameProcesses(services...)()
	step := func(from, to string) func() {
		return func() {
			for amf := range amfIDs {
				p.configure(amf, "policy: "+from, "policy: "+to)
				p.reload(amf, "is now sib1 "+to)
			}
		}
	}
	hangUp := func() {
		for _, service := range services {
			p.docker("kill", "--signal", "HUP", p.container(service))
		}
	}
	p.radio("", attach, step("prefer", "require"), withinAMF1, betweenAMFs, hangUp, step("require", "prefer"), betweenAMFs,
		step("prefer", "require"), withinAMF1, leave).expect(p)
}

func handovers(p project) {
	relocated, recoveries := p.count("amf2", "ue-relocated"), p.count("amf1", "recovery")
	result := p.radio("", attach, withinAMF1, betweenAMFs,
		"rogue-handover, via: xn, to: c, answer: guess; rogue-handover, via: n2, to: b, answer: guess", betweenAMFs, leave).expect(p)
	if a := result.Attack; a.Attempts != 4 || a.Succeeded != 0 || a.Recovered != 4 {
		p.Errorf("two UEs met two rogues: %+v", a)
	}
	if now := p.count("amf2", "ue-relocated"); now != relocated+4 {
		p.Errorf("amf2 has taken over %d UEs, want 4", now-relocated)
	}
	if p.count("amf1", "recovery") == recoveries {
		p.Error("amf1 has not heard of the rogue")
	}
}

func cutLink(p project) {
	var mend func()
	p.radio("", attach, betweenAMFs,
		func() { mend = p.cutOff("amf2", "amf2.test", "link") }, notToAMF2, withinAMF1,
		func() { mend() }, betweenAMFs, leave).expect(p)
}

func loseAMF(p project) {
	defer p.sameProcesses("amf1")()
	var mends []func()
	p.radio("", attach, betweenAMFs,
		func() {
			mends = []func(){p.cutOff("amf2", "amf2.test", "link", "to-amf2"), p.cutOff("amf2", "amf2", "sbi")}
		}, notToAMF2, withinAMF1,
		func() {
			for _, mend := range mends {
				mend()
			}
			p.awaitGNBs("amf2", 1)
		}, toAMF2,
		// The UEs' contexts die with it, so they register afresh at the other.
		func() { p.docker("kill", p.container("amf2")) }, attach, withinAMF1,
		func() {
			p.docker("start", p.container("amf2"))
			p.awaitGNBs("amf2", 1)
		}, betweenAMFs, leave).expect(p, keyless)
}

func swapEnrolment(p project) {
	const dir, name = "cellproof/enrolment", "enrolment.yaml"
	defer p.sameProcesses(pkg1, pkg2, "amf1", "amf2")()
	whole := p.read(dir + "/" + name)
	p.check(os.Mkdir(p.path("revoked"), 0o700))
	p.write("revoked/"+name, whole)
	p.tool("keys revoke --dir revoked --gnb 3/24 --amf " + amfIDs["amf2"])

	p.radio("", attach, withinAMF1, func() {
		since := time.Now()
		p.publish(dir, map[string]string{name: p.read("revoked/" + name)})
		p.awaitLog("amf1", since, "event=key-refused", "0x3/24", "revoked")
		p.awaitLog("amf2", since, "No AMF key from this PKG", "revoked")
	}, "ping", leave).expect(p, keyless)

	p.publish(dir, map[string]string{name: whole})
	p.awaitLog("amf2", time.Now(), "New AMF key")
	p.radio("", attach, withinAMF1, betweenAMFs, leave).expect(p)
}

func losePKG(p project) {
	defer p.sameProcesses("amf1", "amf2")()
	renewedBy := func(pkg string) {
		since := time.Now()
		for amf := range amfIDs {
			p.awaitLog(amf, since, "New AMF key", pkg)
		}
	}
	var mend func()
	p.radio("", attach, func() {
		mend = p.cutOff(pkg1, pkg1, "sbi", "link", "to-amf1", "to-amf2")
		renewedBy(pkg2)
	}, betweenAMFs, func() {
		mend()
		p.docker("kill", p.container(pkg2))
		renewedBy(pkg1)
	}, betweenAMFs, leave).expect(p)

	p.docker("kill", p.container(pkg1))
	p.awaitStatus("amf1", "its key ended", func(r status.Report) bool { return strings.Contains(r.Unready, "key ended") })
	for command, passes := range map[string]bool{"health --live": true, "health": false, "status": true, "status --check": false} {
		if _, err := p.exec("amf1", strings.Fields(command)...); (err == nil) != passes {
			p.Errorf("without a key, %s gives %v", command, err)
		}
	}
	p.docker("start", p.container(pkg2))
	p.awaitReady("amf1", "amf2")
}

func backToStock(p project) {
	since := time.Now()
	p.up(stockFiles, "--remove-orphans")
	for amf := range amfIDs {
		p.awaitLog(amf, since, "Start SBI server")
		if config := p.inspect(amf, "{{.Config.Env}} {{.HostConfig.Binds}} {{.Mounts}}"); strings.Contains(config, "/etc/cellproof") {
			p.Errorf("%s still has %s", amf, config)
		}
	}
	if p.container(pkg1)+p.container(pkg2) != "" {
		p.Error("a PKG is left")
	}
	p.radio("--defences off", attach, withinAMF1, leave).expect(p)
}
