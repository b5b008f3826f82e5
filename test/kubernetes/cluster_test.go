package kubernetes

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// cluster is the objects of one namespace. Its methods follow the references between
// them as Kubernetes would.
type cluster []metav1.Object

func all[T metav1.Object](c cluster) (found []T) {
	for _, object := range c {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func named[T metav1.Object](t *testing.T, c cluster, name string) T {
	t.Helper()
	found := slices.DeleteFunc(all[T](c), func(object T) bool { return object.GetName() != name })
	if len(found) != 1 {
		t.Fatalf("%d objects of type %T are named %q", len(found), *new(T), name)
	}
	return found[0]
}

func (c cluster) pod(t *testing.T, deployment string) *core.PodTemplateSpec {
	t.Helper()
	return &named[*apps.Deployment](t, c, deployment).Spec.Template
}

func selects(selector *metav1.LabelSelector, set map[string]string) bool {
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	return err == nil && parsed.Matches(labels.Set(set))
}

// portOf returns the number of a pod's port, or 0 if it has none of that name.
func portOf(pod *core.PodTemplateSpec, port intstr.IntOrString, protocol core.Protocol) int32 {
	for _, p := range pod.Spec.Containers[0].Ports {
		if port.Type == intstr.String && p.Name == port.StrVal && orTCP(p.Protocol) == orTCP(protocol) {
			return p.ContainerPort
		}
	}
	return port.IntVal
}

func orTCP(protocol core.Protocol) core.Protocol {
	if protocol == "" {
		return core.ProtocolTCP
	}
	return protocol
}

// reach returns the Deployments that a pod with the labels from gets to, through a
// port of a Service and past every NetworkPolicy.
func (c cluster) reach(t *testing.T, from map[string]string, serviceName string, port int32) (deployments []string) {
	t.Helper()
	service := named[*core.Service](t, c, serviceName)
	at := slices.IndexFunc(service.Spec.Ports, func(p core.ServicePort) bool { return p.Port == port })
	if at < 0 {
		return nil
	}
	target, protocol := service.Spec.Ports[at].TargetPort, service.Spec.Ports[at].Protocol
	if target == (intstr.IntOrString{}) {
		target = intstr.FromInt32(port)
	}
	for _, d := range all[*apps.Deployment](c) {
		pod := &d.Spec.Template
		number := portOf(pod, target, protocol)
		if number != 0 && selects(&metav1.LabelSelector{MatchLabels: service.Spec.Selector}, pod.Labels) && c.admits(pod, from, number, protocol) {
			deployments = append(deployments, d.Name)
		}
	}
	slices.Sort(deployments)
	return deployments
}

func (c cluster) admits(pod *core.PodTemplateSpec, from map[string]string, port int32, protocol core.Protocol) bool {
	isolated := false
	for _, policy := range all[*networking.NetworkPolicy](c) {
		if !selects(&policy.Spec.PodSelector, pod.Labels) {
			continue
		}
		isolated = true
		for _, rule := range policy.Spec.Ingress {
			peer := rule.From == nil || slices.ContainsFunc(rule.From, func(p networking.NetworkPolicyPeer) bool { return selects(p.PodSelector, from) })
			open := rule.Ports == nil || slices.ContainsFunc(rule.Ports, func(p networking.NetworkPolicyPort) bool {
				allowed := core.ProtocolTCP
				if p.Protocol != nil {
					allowed = *p.Protocol
				}
				return allowed == orTCP(protocol) && portOf(pod, *p.Port, allowed) == port
			})
			if peer && open {
				return true
			}
		}
	}
	return !isolated
}

// mount lays out our ConfigMaps and Secrets under a new directory as the kubelet does:
// each with its mode, behind the link ..data. It returns that directory.
func (c cluster) mount(t *testing.T, pod *core.PodTemplateSpec) string {
	t.Helper()
	root := t.TempDir()
	for _, m := range pod.Spec.Containers[0].VolumeMounts {
		at := slices.IndexFunc(pod.Spec.Volumes, func(v core.Volume) bool { return v.Name == m.Name })
		if at < 0 || m.SubPath != "" {
			t.Fatalf("%s has no volume, or would miss its updates", m.MountPath)
		}
		if !strings.HasPrefix(m.MountPath, "/etc/cellproof/") {
			continue
		}
		files, mode := c.content(t, pod, pod.Spec.Volumes[at])
		dir := filepath.Join(root, m.MountPath)
		check(t, os.MkdirAll(dir+"/..1", 0o755))
		check(t, os.Symlink("..1", dir+"/..data"))
		for name, content := range files {
			check(t, os.WriteFile(dir+"/..1/"+name, content, 0o600))
			check(t, os.Chmod(dir+"/..1/"+name, mode))
			check(t, os.Symlink("..data/"+name, filepath.Join(dir, name)))
		}
	}
	return root
}

func (c cluster) content(t *testing.T, pod *core.PodTemplateSpec, volume core.Volume) (map[string][]byte, os.FileMode) {
	t.Helper()
	mode := os.FileMode(core.SecretVolumeSourceDefaultMode)
	if secret := volume.Secret; secret != nil {
		if pod.Spec.SecurityContext.FSGroup == nil {
			t.Errorf("without fsGroup, only root can read %s", secret.SecretName)
		}
		if secret.DefaultMode != nil {
			mode = os.FileMode(*secret.DefaultMode)
		}
		return named[*core.Secret](t, c, secret.SecretName).Data, mode
	}
	files := map[string][]byte{}
	for name, text := range named[*core.ConfigMap](t, c, volume.ConfigMap.Name).Data {
		files[name] = []byte(text)
	}
	return files, mode
}
