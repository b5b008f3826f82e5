package keyfile

import (
	"bytes"
	"crypto/rand"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"testing"
)

func TestNothingIsOverwrittenUnasked(t *testing.T) {
	n := provision(t)
	before := must(os.ReadFile(n.RootFile()))
	expect(t, "save", SaveRoots(n.RootFile(), must(NewRoots(rand.Reader, start, home, day))), fs.ErrExist)
	expect(t, "provision", errOf(Provision(string(n.Dir), Plan{PLMN: home})), fs.ErrExist)
	if !bytes.Equal(before, must(os.ReadFile(n.RootFile()))) {
		t.Error("the root key file changed")
	}
}

func TestFailedProvisioningLeavesOnlyWhatWasThere(t *testing.T) {
	dir := Dir(t.TempDir())
	expect(t, "create", Create(dir.TrustFile(), nil), nil)
	expect(t, "provision", errOf(Provision(string(dir), Plan{PLMN: home})), fs.ErrExist)
	if left := must(os.ReadDir(string(dir))); len(left) != 1 || left[0].Name() != "trust.yaml" {
		t.Errorf("the directory holds %v", left)
	}
}

// A limit on file size cuts a write short as a full disk does.
func TestFullDiskDamagesNothing(t *testing.T) {
	n := provision(t)
	before, entries := must(os.ReadFile(n.RootFile())), len(must(os.ReadDir(string(n.Dir))))
	inPlace := onDisk(t, before)

	var limit syscall.Rlimit
	expect(t, "getrlimit", syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit), nil)
	expect(t, "setrlimit", syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 100, Max: limit.Max}), nil)
	rotateErr, createErr, inPlaceErr := n.Rotate(rand.Reader, start, 0, day), Create(n.File("new"), before), os.WriteFile(inPlace, before, 0o600)
	expect(t, "setrlimit", syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit), nil)

	expect(t, "rotate", rotateErr, syscall.EFBIG)
	expect(t, "create", createErr, syscall.EFBIG)
	if !bytes.Equal(before, must(os.ReadFile(n.RootFile()))) || len(must(os.ReadDir(string(n.Dir)))) != entries {
		t.Error("the directory changed")
	}
	if inPlaceErr == nil || errOf(LoadRoots(inPlace)) == nil {
		t.Error("writing in place does no damage either")
	}
}

func TestReplaceKeepsModeAndLink(t *testing.T) {
	path := onDisk(t, []byte("old"))
	expect(t, "chmod", os.Chmod(path, 0o640), nil)
	expect(t, "symlink", os.Symlink(path, path+".link"), nil)
	expect(t, "replace", Replace(path+".link", []byte("new")), nil)
	if text, mode := must(os.ReadFile(path)), must(os.Stat(path)).Mode(); string(text) != "new" || mode != 0o640 {
		t.Errorf("the file holds %q with mode %v", text, mode)
	}
}

func TestConcurrentUpdatesLoseNothing(t *testing.T) {
	n := provision(t)
	const writers = 12
	var group sync.WaitGroup
	for i := range uint32(writers) {
		group.Go(func() {
			expect(t, "enrol", UpdateEnrolment(n.EnrolmentFile(), func(e *Enrolment) error {
				return e.EnrolGNB(gnb(100+i, 32), n.GNBs[0].Public())
			}), nil)
			learnt := n.Trust
			learnt.Roots = append(learnt.Roots[:1:1], newRoot(partner, uint8(i), day))
			expect(t, "trust", SaveTrust(n.TrustFile(), learnt, start), nil)
		})
	}
	group.Wait()
	if gnbs, roots := must(LoadEnrolment(n.EnrolmentFile())).GNBs(), must(LoadTrust(n.TrustFile())).Roots; len(gnbs) != 1+writers || len(roots) != 1+writers {
		t.Errorf("%d gNBs and %d roots are left of %d", len(gnbs), len(roots), 1+writers)
	}
	expect(t, "later", SaveTrust(n.TrustFile(), n.Trust, start.Add(day)), nil)
	if roots := must(LoadTrust(n.TrustFile())).Roots; len(roots) != 1 {
		t.Errorf("%d roots are left after the partner's ended", len(roots))
	}
}
