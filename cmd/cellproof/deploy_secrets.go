package main

import (
	"cmp"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"
	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/secretfile"
)

const (
	// pkgServiceName is the PKG's Service and Secret in deploy/helm.
	pkgServiceName = "cellproof-pkg"
	maxSecretSize  = 1 << 20 // Kubernetes' own limit
)

// secret is a Kubernetes Secret.
type secret struct {
	APIVersion string `yaml:"apiVersion"`
	Kind       string
	Metadata   struct {
		Name   string
		Labels map[string]string
	}
	Data map[string]string
}

func deploySecretsCommand() *cli.Command {
	return &cli.Command{
		Name:        "secrets",
		Usage:       "print a network's keys as the Kubernetes Secrets that the chart and the AMF's patch mount",
		Description: "Pipe it into `kubectl apply --server-side -f -`, and again after each change of the keys.",
		Flags: []cli.Flag{
			keysDirFlag(),
			&cli.StringFlag{Name: "pkg", Value: pkgServiceName, Usage: "check that the PKG's certificate is for the Service `NAME`"},
		},
		Before: cliutil.NoArguments,
		Action: func(c *cli.Context) error {
			secrets, err := networkSecrets(keysDir(c), c.String("pkg"))
			if err != nil {
				return err
			}
			encoder := yaml.NewEncoder(c.App.Writer)
			encoder.SetIndent(2)
			for _, s := range secrets {
				err = cmp.Or(err, encoder.Encode(s))
			}
			return cmp.Or(err, encoder.Close())
		},
	}
}

// networkSecrets gives the root to the PKG alone, and each AMF only its own
// credential. The TLS authority's key and the gNBs' credentials stay out of the cluster.
func networkSecrets(dir keyfile.Dir, pkgHost string) (secrets []secret, err error) {
	enrolment, err := keyfile.LoadEnrolment(dir.EnrolmentFile())
	if err != nil {
		return nil, keysHint(err)
	}
	add := func(name string, files map[string][]byte, readErr error) {
		s, sizeErr := newSecret(name, files)
		secrets, err = append(secrets, s), cmp.Or(err, readErr, sizeErr)
	}
	pkg, pkgErr := pkgIdentity(dir, pkgHost)
	add(pkgServiceName, pkg, pkgErr)
	list, listErr := os.ReadFile(dir.EnrolmentFile())
	add("cellproof-enrolment", map[string][]byte{"enrolment.yaml": list}, listErr)
	for _, id := range enrolment.AMFs() {
		if amf, amfErr := amfIdentity(dir, enrolment, id); !errors.Is(amfErr, keyfile.ErrRevoked) {
			add("cellproof-amf-"+id.String(), amf, amfErr)
		}
	}
	return secrets, err
}

func pkgIdentity(dir keyfile.Dir, host string) (map[string][]byte, error) {
	_, rootsErr := keyfile.LoadRoots(dir.RootFile())
	files, err := tlsIdentity(dir, pkgTLSName)
	if err := cmp.Or(rootsErr, err); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(files[containerTLSName], files[containerTLSName])
	if err == nil {
		err = pair.Leaf.VerifyHostname(host)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w\nhint: move it away, and run `cellproof keys pkg-cert --dir %s --pkg %s:8807`", dir.File(pkgTLSName), err, dir, host)
	}
	files["root.yaml"], err = secretfile.Read(dir.RootFile())
	return files, err
}

func newSecret(name string, files map[string][]byte) (secret, error) {
	s, size := secret{APIVersion: "v1", Kind: "Secret", Data: map[string]string{}}, 0
	s.Metadata.Name, s.Metadata.Labels = name, map[string]string{"app.kubernetes.io/part-of": "cellproof"}
	for file, content := range files {
		s.Data[file] = base64.StdEncoding.EncodeToString(content)
		size += len(content)
	}
	if size > maxSecretSize {
		return s, fmt.Errorf("the Secret %s would hold %d bytes, and Kubernetes takes at most %d", name, size, maxSecretSize)
	}
	return s, nil
}
