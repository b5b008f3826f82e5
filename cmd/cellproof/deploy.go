package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/secretfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func deployCommand() *cli.Command {
	return &cli.Command{
		Name:        "deploy",
		Usage:       "write what Docker Compose and Kubernetes need",
		Description: "docs/compose.md and docs/kubernetes.md are the manuals.",
		Subcommands: []*cli.Command{deployComposeCommand(), deploySecretsCommand()},
	}
}

// A party's files have the same names in every container.
const (
	containerTLSName        = "tls.pem"
	containerCredentialName = "credential.yaml"
)

func tlsIdentity(dir keyfile.Dir, bundleName string) (map[string][]byte, error) {
	ca, caErr := os.ReadFile(dir.File(caName))
	bundle, err := secretfile.Read(dir.File(bundleName))
	return map[string][]byte{caName: ca, containerTLSName: bundle}, cmp.Or(caErr, err)
}

// amfIdentity refuses a credential that the PKG would.
func amfIdentity(dir keyfile.Dir, enrolment *keyfile.Enrolment, id ident.AMF) (map[string][]byte, error) {
	enrolled, err := enrolment.AMF(enrolment.PLMN, id)
	if err != nil {
		return nil, fmt.Errorf("AMF %v: %w\nhint: `cellproof keys enrol --dir %s --amf %v` gives it a credential", id, err, dir, id)
	}
	credential, err := keyfile.LoadAMFCredential(dir.AMFFile(id))
	if err != nil {
		return nil, err
	}
	if !enrolled.Equal(credential.Public()) {
		return nil, fmt.Errorf("%s is not the credential that %s lists for this AMF", dir.AMFFile(id), dir.EnrolmentFile())
	}
	files, err := tlsIdentity(dir, amfTLSName(id))
	if err == nil {
		files[containerCredentialName], err = secretfile.Read(dir.AMFFile(id))
	}
	return files, err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
