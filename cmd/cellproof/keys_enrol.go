package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func keysEnrolCommand() *cli.Command {
	return &cli.Command{
		Name:    "enrol",
		Aliases: []string{"enroll"},
		Usage:   "give AMFs and gNBs their credentials, all or none",
		Flags: []cli.Flag{
			keysDirFlag(), keysAMFFlag(), keysGNBFlag(),
			&cli.BoolFlag{Name: "replace", Usage: "revoke any credential that they have, and write over its files"},
		},
		Action: enrolMembers,
	}
}

// enrolMembers writes the credentials first, so that the list never names a key
// that nobody has.
func enrolMembers(c *cli.Context) error {
	dir := keysDir(c)
	batch := keyfile.Batch{Replace: c.Bool("replace")}
	err := keyfile.UpdateEnrolment(dir.EnrolmentFile(), func(e *keyfile.Enrolment) error {
		amfs, gnbs, err := keysMembers(c, e.PLMN)
		if err != nil {
			return err
		}
		if batch.Replace {
			_ = revoke(e, amfs, gnbs) // one that is not enrolled has nothing to revoke
		}
		if err := enrolAMFs(&batch, dir, e, amfs); err != nil {
			return err
		}
		for _, id := range gnbs {
			if _, err := batch.EnrolGNB(rand.Reader, e, id, dir.GNBFile(id)); err != nil {
				return err
			}
		}
		return batch.Create()
	})
	if err != nil {
		batch.Undo()
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%w\nhint: --replace writes over the files of an earlier credential", err)
		}
		return err
	}
	printWritten(&batch)
	return nil
}

func enrolAMFs(batch *keyfile.Batch, dir keyfile.Dir, e *keyfile.Enrolment, amfs []ident.AMF) error {
	if len(amfs) == 0 {
		return nil
	}
	for _, id := range amfs {
		if _, err := batch.EnrolAMF(rand.Reader, e, id, dir.AMFFile(id)); err != nil {
			return err
		}
	}
	switch ca, err := loadAuthority(dir); {
	case errors.Is(err, fs.ErrNotExist):
		fmt.Fprintf(os.Stderr, "cellproof: there is no %s, so get the TLS certificate from your own authority\n", dir.File(caKeyName))
		return nil
	case err != nil:
		return err
	default:
		return addAMFCertificates(batch, dir, ca, amfs)
	}
}

func keysRevokeCommand() *cli.Command {
	return &cli.Command{
		Name:   "revoke",
		Usage:  "refuse AMFs and gNBs any further key, all or none",
		Flags:  []cli.Flag{keysDirFlag(), keysAMFFlag(), keysGNBFlag()},
		Action: revokeMembers,
	}
}

func revoke(e *keyfile.Enrolment, amfs []ident.AMF, gnbs []ident.GNB) (err error) {
	for _, id := range amfs {
		err = errors.Join(err, e.RevokeAMF(id))
	}
	for _, id := range gnbs {
		err = errors.Join(err, e.RevokeGNB(id))
	}
	return err
}

func revokeMembers(c *cli.Context) error {
	err := keyfile.UpdateEnrolment(keysDir(c).EnrolmentFile(), func(e *keyfile.Enrolment) error {
		amfs, gnbs, err := keysMembers(c, e.PLMN)
		return errors.Join(err, revoke(e, amfs, gnbs))
	})
	if err == nil {
		fmt.Println("revoked; keys that were already issued hold until they expire")
	}
	return err
}
