package main

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/internal/tlsca"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	pkgSettingsName = "pkg.yaml"
	amfSettingsName = "cellproof.yaml"

	pkgSettingsText = `# For: cellproof pkg -c FILE. Paths are relative to this file.
version: 1
listen: %q
root: root.yaml
enrolment: enrolment.yaml
amfLifetime: 24h
tls:
  ca: ca.pem
  cert: pkg-tls.pem
  key: pkg-tls.pem
`
	amfSettingsText = `# For: cellproof amf --cellproof FILE. Paths are relative to this file.
version: 1
keys:
  pkg: [%s]
  credential: %s
  enrolment: enrolment.yaml
  cellLifetime: 10m
  tls:
    ca: ca.pem
    cert: %[3]s
    key: %[3]s
`
)

func keysInitCommand() *cli.Command {
	return &cli.Command{
		Name:  "init",
		Usage: "make a network's root and all that its PKG, AMFs, gNBs and UEs need",
		Flags: []cli.Flag{
			keysDirFlag(),
			&cli.StringFlag{Name: "plmn", Usage: "the network, as `MCC-MNC`", Required: true},
			keysAMFFlag("cafe00"), keysGNBFlag(), keysPKGFlag(), rootLifetimeFlag(),
		},
		Action: initKeys,
	}
}

func initKeys(c *cli.Context) error {
	dir := keysDir(c)
	plan, err := keysPlan(c)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(dir.RootFile()); err == nil {
		return fmt.Errorf("%s exists already\nhint: `cellproof keys rotate` makes a new root; another network needs another --dir", dir.RootFile())
	}
	var batch keyfile.Batch
	addSettings(&batch, dir, pkgAddresses(c), plan.AMFs[0])
	if err := createNetwork(&batch, dir, plan, pkgAddresses(c)); err != nil {
		return err
	}
	fmt.Printf("\nGive each gNB its gnb-*.yaml and each UE trust.yaml, and run:\n"+
		"  cellproof pkg -c %s\n  cellproof amf -c amfcfg.yaml --cellproof %s\n", dir.File(pkgSettingsName), dir.File(amfSettingsName))
	return nil
}

// createNetwork writes a network's keys and certificates, with what batch has already.
func createNetwork(batch *keyfile.Batch, dir keyfile.Dir, plan keyfile.Plan, replicas []string) error {
	ca, caBundle, err := tlsca.New("Cellproof CA of "+plan.PLMN.String(), plan.Now)
	if err != nil {
		return err
	}
	batch.Add(dir.File(caName), ca.Certificate())
	batch.Add(dir.File(caKeyName), caBundle)
	if err := cmp.Or(addPKGCertificate(batch, dir, ca, replicas), addAMFCertificates(batch, dir, ca, plan.AMFs)); err != nil {
		return err
	}
	if _, err := batch.Provision(string(dir), plan); err != nil {
		return err
	}
	printWritten(batch)
	return nil
}

func keysPlan(c *cli.Context) (plan keyfile.Plan, err error) {
	plan.Now = time.Now()
	if plan.PLMN, err = keysFlagValue[ident.PLMN]("plmn", c.String("plmn")); err != nil {
		return plan, err
	}
	if plan.RootLifetime, err = rootLifetime(c); err != nil {
		return plan, err
	}
	plan.AMFs, plan.GNBs, err = keysMembers(c, plan.PLMN)
	return plan, err
}

// addSettings configures the PKG's replicas and the first AMF.
func addSettings(batch *keyfile.Batch, dir keyfile.Dir, replicas []string, amf ident.AMF) {
	listen := replicas[0]
	if host, port, _ := net.SplitHostPort(listen); !pkgapi.IsLoopback(host) {
		listen = ":" + port // the same file then serves every replica
	}
	batch.Add(dir.File(pkgSettingsName), fmt.Appendf(nil, pkgSettingsText, listen))

	var urls []string
	for _, address := range replicas {
		urls = append(urls, fmt.Sprintf("%q", "https://"+address))
	}
	batch.Add(dir.File(amfSettingsName),
		fmt.Appendf(nil, amfSettingsText, strings.Join(urls, ", "), filepath.Base(dir.AMFFile(amf)), amfTLSName(amf)))
}
