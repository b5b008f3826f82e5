package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

func rootLifetime(c *cli.Context) (time.Duration, error) {
	lifetime, err := keysFlagValue[time.Duration]("lifetime", c.String("lifetime"))
	if err == nil && lifetime <= 0 {
		err = errors.New("--lifetime must be above zero")
	}
	return lifetime, err
}

func keysRotateCommand() *cli.Command {
	return &cli.Command{
		Name:  "rotate",
		Usage: "add a new root, endorsed by the present one",
		Flags: []cli.Flag{
			keysDirFlag(), rootLifetimeFlag(),
			&cli.StringFlag{Name: "overlap", Value: "30d", Usage: "UEs have `DURATION` to learn the root before it is used"},
			&cli.BoolFlag{Name: "compromised", Usage: "root.yaml was stolen: drop every root, use a new one at once, and write trust.yaml anew"},
		},
		Action: rotateRoot,
	}
}

func rotateRoot(c *cli.Context) error {
	lifetime, err := rootLifetime(c)
	if err != nil {
		return err
	}
	overlap, err := keysFlagValue[time.Duration]("overlap", c.String("overlap"))
	if err != nil {
		return err
	}
	if c.Bool("compromised") {
		if c.IsSet("overlap") && overlap != 0 {
			return errors.New("--compromised drops the old roots at once, so it cannot go with an --overlap")
		}
		return disownRoots(keysDir(c), lifetime)
	}
	var next keyfile.HomeRoot
	if err := keyfile.UpdateRoots(keysDir(c).RootFile(), func(r *keyfile.Roots) error {
		err := r.Rotate(rand.Reader, time.Now(), overlap, lifetime)
		next = r.Newest()
		return err
	}); err != nil {
		return err
	}
	fmt.Printf("%s\nThe PKG uses it from %s. Run `cellproof keys export` for new UEs and roaming partners.\n",
		describeRoot(next.Key.Root()), utc(next.IssueFrom))
	if next.Endorsement == nil {
		fmt.Println("The old root had expired, so no UE can learn this one: each needs a new trust store.")
	}
	return nil
}

func disownRoots(dir keyfile.Dir, lifetime time.Duration) error {
	var dropped []keyfile.HomeRoot
	var trust hibs.Trust
	if err := keyfile.UpdateRoots(dir.RootFile(), func(r *keyfile.Roots) error {
		dropped = r.Home
		err := r.Disown(rand.Reader, time.Now(), lifetime)
		trust = r.Trust(time.Now())
		return err
	}); err != nil {
		return err
	}
	for _, old := range dropped {
		fmt.Println("dropped", describeRoot(old.Key.Root()))
	}
	fmt.Println("issuing", describeRoot(trust.Roots[0]))
	for _, partner := range trust.Roots[1:] {
		fmt.Println("still certified:", describeRoot(partner))
	}
	if err := writeTrust(dir.TrustFile(), trust, true); err != nil {
		return fmt.Errorf("the roots are replaced, but not the trust store; write one with `cellproof keys export`: %w", err)
	}
	fmt.Printf(`wrote %s

A UE believes the stolen roots until it has this trust store, and cannot learn the new root over the air.
  1. Copy root.yaml to each other replica of the PKG.
  2. Restart each AMF, so that it fetches a key under the new root. Cells follow as they renew.
  3. Stop each UE, put this trust store in place of its own, and start it.
  4. Send it to each roaming partner, for "cellproof keys certify".
`, dir.TrustFile())
	return nil
}

func keysCertifyCommand() *cli.Command {
	return &cli.Command{
		Name:        "certify",
		Usage:       "endorse a roaming partner's roots, for its PLMN only",
		ArgsUsage:   "FILE",
		Description: "FILE is what the partner's `cellproof keys export` wrote. Its own partners are left out.",
		Flags:       []cli.Flag{keysDirFlag()},
		Action:      certifyPartner,
	}
}

func certifyPartner(c *cli.Context) error {
	partner, err := keyfile.LoadTrust(c.Args().First())
	if err != nil {
		return err
	}
	now := time.Now()
	own := slices.DeleteFunc(partner.Roots, func(r hibs.Root) bool { return r.PLMN != partner.Home || r.Expiry.Passed(now) })
	if len(own) == 0 {
		return fmt.Errorf("%s holds no valid root of %s\nhint: ask the partner for a new export", c.Args().First(), partner.Home)
	}
	var withdrawn []hibs.Root
	if err := keyfile.UpdateRoots(keysDir(c).RootFile(), func(r *keyfile.Roots) error {
		withdrawn = r.WithdrawBefore(slices.MinFunc(own, func(a, b hibs.Root) int { return int(int8(a.Serial - b.Serial)) }))
		for _, root := range own {
			if err := r.Certify(rand.Reader, now, root); err != nil {
				return err
			}
		}
		return nil
	}); err != nil {
		return err
	}
	for _, root := range withdrawn {
		fmt.Println("withdrew", describeRoot(root))
	}
	for _, root := range own {
		fmt.Println("certified", describeRoot(root))
	}
	return nil
}

func keysExportCommand() *cli.Command {
	return &cli.Command{
		Name:  "export",
		Usage: "write a UE's trust store: the valid roots of this network and its partners",
		Flags: []cli.Flag{
			keysDirFlag(),
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to `FILE`, not to standard output"},
			&cli.BoolFlag{Name: "force", Usage: "replace FILE if it is a trust store"},
		},
		Action: exportTrust,
	}
}

func exportTrust(c *cli.Context) error {
	roots, err := keyfile.LoadRoots(keysDir(c).RootFile())
	if err != nil {
		return err
	}
	if _, err := roots.Issuing(time.Now()); err != nil {
		return fmt.Errorf("%w\nhint: run `cellproof keys rotate --overlap 0`", err)
	}
	return writeTrust(c.String("output"), roots.Trust(time.Now()), c.Bool("force"))
}

func writeTrust(path string, trust hibs.Trust, force bool) error {
	text, err := keyfile.EncodeTrust(trust)
	if err != nil {
		return err
	}
	if path == "" || path == "-" || path == "/dev/stdout" {
		_, err := os.Stdout.Write(text)
		return err
	}
	if err := keyfile.Create(path, text); !errors.Is(err, fs.ErrExist) {
		return err
	}
	// One slip of the hand must not cost the root key.
	if old, err := readInput(path); err != nil || keyfile.FormatOf(old) != keyfile.FormatTrust {
		return fmt.Errorf("%s exists and is not a trust store\nhint: choose another name", path)
	}
	if !force {
		return fmt.Errorf("%s exists already\nhint: --force replaces it", path)
	}
	return keyfile.Replace(path, text)
}
