package main

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

func keysInspectCommand() *cli.Command {
	return &cli.Command{
		Name:        "inspect",
		Usage:       "check and describe a key file, a certificate or a captured SIB1, without its secrets",
		ArgsUsage:   "FILE",
		Description: "A SIB1 is hex or binary. It may come from standard input, if FILE is -.",
		Action:      func(c *cli.Context) error { return inspectFile(c.Args().First()) },
	}
}

func readInput(path string) ([]byte, error) {
	if path == "-" {
		return yamlfile.Read(os.Stdin)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // only read
	return yamlfile.Read(f)
}

func inspectFile(path string) error {
	data, err := readInput(path)
	if err != nil {
		return err
	}
	format := keyfile.FormatOf(data)
	inspect, known := map[keyfile.Format]func(string) error{
		keyfile.FormatRoots:         inspectRoots,
		keyfile.FormatEnrolment:     inspectEnrolment,
		keyfile.FormatAMFCredential: inspectAMFCredential,
		keyfile.FormatGNBCredential: inspectGNBCredential,
		keyfile.FormatTrust:         inspectTrust,
	}[format]
	switch block, _ := pem.Decode(data); {
	case known && path == "-":
		return errors.New("a key file is inspected with its mode\nhint: give its name")
	case known:
		return inspect(path)
	case format != "":
		return fmt.Errorf("%s: this release does not know the format %.40q", path, format)
	case block != nil:
		return inspectCertificate(path, block)
	case bytes.Contains(data, []byte("cellproof-")):
		if _, err := yamlfile.Parse(path, data); err != nil {
			return err
		}
	}
	return inspectSIB1(path, data)
}

func describeEnd(end time.Time) string {
	if time.Now().Before(end) {
		return "expires " + utc(end)
	}
	return "expired " + utc(end)
}

func describeRoot(r hibs.Root) string {
	return fmt.Sprintf("root %d of %s, %s, public key %x", r.Serial, r.PLMN, describeEnd(r.Expiry.Time()), r.Public)
}

func inspectRoots(path string) error {
	roots, err := keyfile.LoadRoots(path)
	if err != nil {
		return err
	}
	fmt.Println("root key file of", roots.PLMN)
	issuing, _ := roots.Issuing(time.Now()) // nil if all have expired
	for _, h := range roots.Home {
		state := "retired"
		if h.Key == issuing {
			state = "issuing"
		} else if h.IssueFrom.After(time.Now()) {
			state = "issues from " + utc(h.IssueFrom)
		}
		if h.Endorsement != nil {
			state += fmt.Sprintf(", endorsed by root %d", h.Endorsement.Signer)
		}
		fmt.Printf("  %s: %s\n", state, describeRoot(h.Key.Root()))
	}
	for _, e := range roots.Partners {
		fmt.Println("  partner:", describeRoot(e.Root))
	}
	return nil
}

func inspectEnrolment(path string) error {
	e, err := keyfile.LoadEnrolment(path)
	if err != nil {
		return err
	}
	state := func(key []byte, err error) string {
		if err != nil {
			return "revoked"
		}
		return fmt.Sprintf("public key %x", key)
	}
	fmt.Printf("enrolment list of %s (AMFs: %d, gNBs: %d)\n", e.PLMN, len(e.AMFs()), len(e.GNBs()))
	for _, id := range e.AMFs() {
		fmt.Printf("  AMF %s, %s\n", id, state(e.AMF(e.PLMN, id)))
	}
	for _, id := range e.GNBs() {
		fmt.Printf("  gNB %s, %s\n", id, state(e.GNB(id)))
	}
	return nil
}

func inspectAMFCredential(path string) error {
	c, err := keyfile.LoadAMFCredential(path)
	if err == nil {
		fmt.Printf("%s, public key %x\n", c, c.Public())
	}
	return err
}

func inspectGNBCredential(path string) error {
	c, err := keyfile.LoadGNBCredential(path)
	if err == nil {
		fmt.Printf("%s, public key %x\n", c, c.Public())
	}
	return err
}

func inspectTrust(path string) error {
	trust, err := keyfile.LoadTrust(path)
	if err != nil {
		return err
	}
	fmt.Println("trust store for UEs of", trust.Home)
	for _, root := range trust.Roots {
		fmt.Println(" ", describeRoot(root))
	}
	return nil
}

func inspectCertificate(path string, block *pem.Block) error {
	c, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return fmt.Errorf("%s does not start with a certificate: %w", path, err)
	}
	fmt.Printf("TLS certificate of %q from %q, %s\n", c.Subject.CommonName, c.Issuer.CommonName, describeEnd(c.NotAfter))
	for _, name := range c.DNSNames {
		fmt.Printf("  for %q\n", name)
	}
	for _, address := range c.IPAddresses {
		fmt.Println("  for", address)
	}
	return nil
}
