package kubernetes

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	core "k8s.io/api/core/v1"
)

// The names that free5gc-helm gives its objects in a release named free5gc.
const (
	amf, amfService, amfN2 = "free5gc-free5gc-amf-amf", "free5gc-free5gc-amf-service", "free5gc-free5gc-amf-amf-n2"
	udm, udmService        = "free5gc-free5gc-udm-udm", "free5gc-free5gc-udm-service"
	amf2, amf2Service      = "amf2-amf", "amf2-service"
	pkg, proxy             = "cellproof-pkg", "cellproof-udm-proxy"

	image     = "image: registry.example.org/cellproof:1.0\n"
	withProxy = image + `udmProxy: {enabled: true, bound: [imsi-208930000000001],
  oauth: {nrfURL: "http://nrf-nnrf:8000", udmInstanceId: 3f0c6f0e-6a3b-4d55-9f6d-7c1d0b8e2a41}}`
)

var stranger, ausf = map[string]string{"app": "stranger"}, map[string]string{"project": "free5gc", "nf": "ausf"}

// free5gc returns what the overlays start from: the manifests of the AMF, the UDM and a
// second AMF. They come from a stand-in with the names and labels of free5gc-helm, or
// from its charts/free5gc if FREE5GC_CHART names that.
func free5gc(t *testing.T) map[string]string {
	t.Helper()
	const metrics = "amf: {configuration: {metrics: {enable: true}}}"
	whole, amfAlone := "testdata/free5gc", "testdata/free5gc"
	var showOnly []string
	if dir := os.Getenv("FREE5GC_CHART"); dir != "" {
		whole, amfAlone = dir, dir+"/charts/free5gc-amf"
		showOnly = []string{"charts/free5gc-amf/templates/*", "charts/free5gc-udm/templates/*"}
	} else {
		t.Log("set FREE5GC_CHART to run this on free5gc-helm itself")
	}
	first, err := helmTemplate("free5gc", whole, "free5gc-amf: {"+metrics+"}", showOnly...)
	check(t, err)
	second, err := helmTemplate("free5gc", amfAlone, "nameOverride: amf2\nfullnameOverride: amf2\n"+metrics)
	check(t, err)
	return map[string]string{"free5gc.yaml": first, "amf2.yaml": second}
}

// cellproof runs the product's own program.
type cellproof string

func build(t *testing.T) cellproof {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cellproof")
	if output, err := exec.Command("go", "build", "-C", repository, "-buildvcs=false", "-o", path, "./cmd/cellproof").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return cellproof(path)
}

func (c cellproof) run(t *testing.T, args ...string) string {
	t.Helper()
	var errors strings.Builder
	cmd := exec.CommandContext(t.Context(), string(c), args...)
	cmd.Dir, cmd.Stderr = filepath.Dir(string(c)), &errors
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", args, err, output, &errors)
	}
	return string(output)
}

func TestOverlays(t *testing.T) {
	program := build(t)
	program.run(t, "keys", "init", "--plmn", "208-93", "--amf", "cafe00", "--amf", "cafd00", "--gnb", "1", "--pkg", "cellproof-pkg:8807")
	secrets := program.run(t, "deploy", "secrets")
	for _, c := range []struct {
		overlay  string
		optional bool
		amfs     []string
	}{{"one-amf", false, []string{amf}}, {"one-amf", true, []string{amf}}, {"two-amfs", true, []string{amf2, amf}}} {
		t.Run(fmt.Sprint(c.overlay, " with every component ", c.optional), func(t *testing.T) {
			ours, err := helmTemplate("cellproof", chart, map[bool]string{false: image, true: withProxy}[c.optional])
			check(t, err)
			objects, err := decode(secrets + ours + "\n---\n" + kustomize(t, c.overlay, c.optional, free5gc(t)))
			check(t, err)
			n := network{t, objects, program}
			n.checkPKG()
			n.checkAMF(amf, amfService, amfN2, "cafe00")
			if len(c.amfs) > 1 {
				n.checkAMF(amf2, amf2Service, "amf2-amf-n2", "cafd00")
			}
			if c.optional {
				n.checkProxy()
				n.checkMonitoring(c.amfs)
			} else {
				n.expectReach(ausf, udmService, 8080, udm)
			}
		})
	}
}

// network is one rendered namespace under test.
type network struct {
	*testing.T
	cluster
	program cellproof
}

func (n network) expectReach(from map[string]string, service string, port int32, want ...string) {
	n.Helper()
	if got := n.reach(n.T, from, service, port); !slices.Equal(got, want) {
		n.Errorf("from %v, %s:%d leads to %v, want %v", from, service, port, got, want)
	}
}

func variable(pod *core.PodTemplateSpec, name string) string {
	for _, v := range pod.Spec.Containers[0].Env {
		if v.Name == name {
			return v.Value
		}
	}
	return ""
}

// start checks what every pod of ours has in common, and returns it and its files.
func (n network) start(deployment string) (*core.PodTemplateSpec, string) {
	pod := n.pod(n.T, deployment)
	container := pod.Spec.Containers[0]
	if len(pod.Spec.Containers) != 1 || container.Image != "registry.example.org/cellproof:1.0" || container.Command[0] != "cellproof" {
		n.Errorf("%s runs %v of %s", deployment, container.Command, container.Image)
	}
	if nonRoot := pod.Spec.SecurityContext.RunAsNonRoot; nonRoot == nil || !*nonRoot {
		n.Errorf("%s may run as root", deployment)
	}
	for path, probe := range map[string]*core.Probe{"/livez": container.LivenessProbe, "/readyz": container.ReadinessProbe} {
		if get := probe.HTTPGet; probe.Exec != nil || get.Path != path || fmt.Sprint(":", portOf(pod, get.Port, "")) != variable(pod, "CELLPROOF_HEALTH") {
			n.Errorf("%s asks for %s by %v", deployment, path, probe)
		}
	}
	return pod, n.mount(n.T, pod)
}

// runCheck runs a pod's command on its files, with --check.
func (n network) runCheck(deployment, want string) {
	pod, root := n.start(deployment)
	args := slices.Clone(pod.Spec.Containers[0].Command[1:])
	args[len(args)-1] = root + args[len(args)-1]
	if output := n.program.run(n.T, append(args, "--check")...); !strings.Contains(output, want) {
		n.Errorf("%s says %q, want %q", deployment, output, want)
	}
}

func (n network) checkPKG() {
	n.runCheck(pkg, "listen :8807, TLS true")
	n.expectReach(ausf, pkg, 8807)
}

func (n network) checkProxy() {
	n.runCheck(proxy, "listen :8080, TLS false, bound subscribers: 1")
	n.expectReach(ausf, udmService, 8080, proxy)
	n.expectReach(stranger, udmService, 8080)
	n.expectReach(n.pod(n.T, proxy).Labels, "cellproof-udm", 8080, udm)
	n.expectReach(ausf, "cellproof-udm", 8080)
}

func (n network) checkAMF(deployment, service, n2, id string) {
	pod, root := n.start(deployment)
	if c := pod.Spec.Containers[0]; !slices.Equal(slices.Concat(c.Command, c.Args), []string{"cellproof", "amf", "-c", "./config/amfcfg.yaml"}) {
		n.Errorf("%s runs %v %v", deployment, c.Command, c.Args)
	}
	settings := root + variable(pod, "CELLPROOF_CONFIG")
	want := "AMF 208-93/" + id + ", PKG [https://cellproof-pkg:8807], inter-AMF port 8809"
	if output := n.program.run(n.T, "amf", "--check", "--cellproof", settings); !strings.Contains(output, want) {
		n.Errorf("%s says %q, want %q", deployment, output, want)
	}
	if roots, _ := filepath.Glob(root + "/etc/cellproof/*/root.yaml"); roots != nil {
		n.Errorf("%s can read the root key", deployment)
	}
	n.expectReach(pod.Labels, pkg, 8807, pkg)
	n.expectReach(n.pod(n.T, amf).Labels, service, 8809, deployment)
	n.expectReach(ausf, service, 8809)
	n.expectReach(ausf, service, 8080, deployment)
	n.expectReach(stranger, n2, 38412, deployment)
	if ports := named[*core.Service](n.T, n.cluster, n2).Spec.Ports; len(ports) != 1 {
		n.Errorf("%s, which is open on every node, has the ports %v", n2, ports)
	}
}

func (n network) checkMonitoring(amfs []string) {
	monitor := named[*serviceMonitor](n.T, n.cluster, "cellproof-amf")
	var scraped []string
	for _, service := range all[*core.Service](n.cluster) {
		for _, port := range service.Spec.Ports {
			if selects(&monitor.Spec.Selector, service.Labels) && port.Name == monitor.Spec.Endpoints[0].Port && service.Spec.PublishNotReadyAddresses {
				scraped = append(scraped, n.reach(n.T, stranger, service.Name, port.Port)...)
			}
		}
	}
	if !slices.Equal(scraped, amfs) {
		n.Errorf("Prometheus would scrape %v, want %v", scraped, amfs)
	}
}

func TestFaultyValuesAreNamed(t *testing.T) {
	for values, want := range map[string]string{
		"":                                     "set image",
		image + "pkg: {replica: 3}":            "replica",
		image + "pkg: {amfLifetime: 24}":       "amfLifetime",
		image + "udmProxy: {bound: ['20893']}": "bound",
		image + "udmProxy: {enabled: true, oauth: {nrfURL: 'http://nrf'}}": "needs udmInstanceId",
	} {
		if _, err := helmTemplate("cellproof", chart, values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", values, err, want)
		}
	}
}

func TestDecodingIsStrict(t *testing.T) {
	for fault, values := range map[string]string{`unknown field "spec.template.spec.tolerations[0].kee"`: "tolerations: [{kee: a}]", "quantities": "pkg: {resources: {limits: {cpu: much}}}"} {
		manifest, err := helmTemplate("cellproof", chart, image+values)
		check(t, err)
		if _, err := decode(manifest); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("%q gives %v, want %q", values, err, fault)
		}
	}
}
