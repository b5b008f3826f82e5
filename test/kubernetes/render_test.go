// Package kubernetes renders the chart and the kustomize overlays with Helm's and
// kustomize's own code, and checks the result as far as that can be done without a
// cluster. It is a module of its own, so that the product depends on neither.
package kubernetes

import (
	"bufio"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"helm.sh/helm/v3/pkg/chart/loader"
	"helm.sh/helm/v3/pkg/chartutil"
	"helm.sh/helm/v3/pkg/engine"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
	"sigs.k8s.io/yaml"
)

const (
	repository = "../.."
	chart      = repository + "/deploy/helm/cellproof"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// helmTemplate is `helm template RELEASE DIR --skip-tests`, with values in YAML. Each
// of showOnly is a pattern for that flag.
func helmTemplate(release, dir, values string, showOnly ...string) (string, error) {
	loaded, err := loader.Load(dir)
	if err != nil {
		return "", err
	}
	given, err := chartutil.ReadValues([]byte(values))
	if err != nil {
		return "", err
	}
	if err := chartutil.ProcessDependenciesWithMerge(loaded, given); err != nil {
		return "", err
	}
	context, err := chartutil.ToRenderValues(loaded, given, chartutil.ReleaseOptions{Name: release, Namespace: "free5gc", IsInstall: true}, nil)
	if err != nil {
		return "", err
	}
	files, err := engine.Render(loaded, context)
	var manifest strings.Builder
	for _, name := range slices.Sorted(maps.Keys(files)) {
		shown := len(showOnly) == 0 || slices.ContainsFunc(showOnly, func(pattern string) bool {
			matches, _ := filepath.Match(loaded.Name()+"/"+pattern, name)
			return matches
		})
		if shown && filepath.Ext(name) == ".yaml" && !strings.Contains(name, "/tests/") {
			manifest.WriteString("\n---\n" + files[name])
		}
	}
	return manifest.String(), err
}

// kustomize builds a copy of an overlay, with its optional components turned on or
// not, and with inputs beside it.
func kustomize(t *testing.T, overlay string, optional bool, inputs map[string]string) string {
	t.Helper()
	root := t.TempDir()
	check(t, os.CopyFS(root, os.DirFS(repository+"/deploy/kustomize")))
	dir := filepath.Join(root, overlay)
	if optional {
		text, err := os.ReadFile(dir + "/kustomization.yaml")
		check(t, err)
		inputs["kustomization.yaml"] = strings.ReplaceAll(string(text), "# - ../components", "- ../components")
	}
	for name, text := range inputs {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	check(t, err)
	manifest, err := resources.AsYaml()
	check(t, err)
	return string(manifest)
}

// serviceMonitor has the fields of the Prometheus Operator's type that we use.
type serviceMonitor struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`
	Spec              struct {
		Selector  metav1.LabelSelector `json:"selector"`
		Endpoints []struct {
			Port     string `json:"port"`
			Path     string `json:"path"`
			Interval string `json:"interval"`
		} `json:"endpoints"`
	} `json:"spec"`
}

var strict = serializer.NewCodecFactory(scheme.Scheme, serializer.EnableStrict).UniversalDeserializer()

// decode fails at any field that Kubernetes does not know, or that is there twice.
func decode(manifest string) (objects cluster, err error) {
	for documents := utilyaml.NewYAMLReader(bufio.NewReader(strings.NewReader(manifest))); ; {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return objects, nil
		}
		var kind *metav1.TypeMeta
		if err := errors.Join(err, yaml.Unmarshal(document, &kind)); err != nil {
			return nil, err
		}
		var object any
		switch {
		case kind == nil:
			continue
		case *kind == metav1.TypeMeta{APIVersion: "monitoring.coreos.com/v1", Kind: "ServiceMonitor"}:
			object = &serviceMonitor{}
			err = yaml.UnmarshalStrict(document, object)
		default:
			object, err = runtime.Decode(strict, document)
		}
		if err != nil {
			return nil, err
		}
		objects = append(objects, object.(metav1.Object))
	}
}
