package main

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/secretfile"
	"github.com/free5gc/amf/cellproof/internal/tlsca"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Each file but caName holds a certificate and its secret key.
const (
	caName     = "ca.pem"
	caKeyName  = "ca-key.pem"
	pkgTLSName = "pkg-tls.pem"
)

var hostName = regexp.MustCompile(`^[[:alnum:]][[:alnum:]._-]*$`)

func amfTLSName(id ident.AMF) string { return "amf-" + id.String() + "-tls.pem" }

func keysPKGFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "pkg", Value: cli.NewStringSlice(defaultPKGAddress), Usage: "AMFs reach a replica of the PKG at `HOST:PORT`"}
}

// pkgAddresses reads --pkg, which also takes the URLs of keys.pkg.
func pkgAddresses(c *cli.Context) (addresses []string) {
	for _, text := range cliutil.List(c, "pkg") {
		addresses = append(addresses, strings.TrimSuffix(strings.TrimPrefix(text, "https://"), "/"))
	}
	return addresses
}

func keysPKGCertCommand() *cli.Command {
	return &cli.Command{
		Name:  "pkg-cert",
		Usage: "make the PKG a new TLS certificate, for other addresses",
		Flags: []cli.Flag{keysDirFlag(), keysPKGFlag()},
		Action: func(c *cli.Context) error {
			ca, err := loadAuthority(keysDir(c))
			if err != nil {
				return err
			}
			var batch keyfile.Batch
			if err := addPKGCertificate(&batch, keysDir(c), ca, pkgAddresses(c)); err != nil {
				return err
			}
			if err := batch.Create(); err != nil {
				return err
			}
			printWritten(&batch)
			return nil
		},
	}
}

func loadAuthority(dir keyfile.Dir) (*tlsca.Authority, error) {
	bundle, err := secretfile.Read(dir.File(caKeyName))
	if err != nil {
		return nil, err
	}
	ca, err := tlsca.Parse(bundle)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir.File(caKeyName), err)
	}
	return ca, nil
}

func addPKGCertificate(batch *keyfile.Batch, dir keyfile.Dir, ca *tlsca.Authority, addresses []string) error {
	var hosts []string
	for _, address := range addresses {
		host, port, _ := net.SplitHostPort(address)
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || net.ParseIP(host) == nil && !hostName.MatchString(host) {
			return fmt.Errorf("--pkg: %q is not HOST:PORT, such as %s", address, defaultPKGAddress)
		}
		hosts = append(hosts, host)
	}
	bundle, err := ca.Server("PKG", hosts)
	batch.Add(dir.File(pkgTLSName), bundle)
	return err
}

func addAMFCertificates(batch *keyfile.Batch, dir keyfile.Dir, ca *tlsca.Authority, amfs []ident.AMF) error {
	for _, id := range amfs {
		bundle, err := ca.Client("AMF " + id.String())
		if err != nil {
			return err
		}
		batch.Add(dir.File(amfTLSName(id)), bundle)
	}
	return nil
}
