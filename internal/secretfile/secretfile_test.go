package secretfile

import (
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

const stranger = 54321

func secret(t *testing.T, mode fs.FileMode) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(path, []byte("key"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(path, mode); err != nil {
		t.Fatal(err)
	}
	return path
}

// expect wants the file refused with that text, or for "" read.
func expect(t *testing.T, path, refusal string) {
	t.Helper()
	switch data, err := Read(path); {
	case refusal == "" && (err != nil || string(data) != "key"):
		t.Errorf("got %q, %v", data, err)
	case refusal != "" && (err == nil || data != nil || !strings.Contains(err.Error(), refusal)):
		t.Errorf("got %q, %v; want a refusal with %q", data, err, refusal)
	}
}

func TestOnlyTheOwnerAndOurGroupMayRead(t *testing.T) {
	for mode, refusal := range map[fs.FileMode]string{
		0o400: "", 0o600: "", 0o440: "", 0o640: "",
		0o644: "open to other users (mode 0644); run: chmod 600", 0o404: "mode 0404", 0o602: "mode 0602",
	} {
		expect(t, secret(t, mode), refusal)
	}
}

func TestAnotherGroupIsRefused(t *testing.T) {
	for mode, refusal := range map[fs.FileMode]string{0o600: "", 0o440: "in group 54321", 0o620: "in group 54321"} {
		path := secret(t, mode)
		if err := os.Chown(path, -1, stranger); err != nil {
			t.Skipf("only root can give a file to a foreign group: %v", err)
		}
		expect(t, path, refusal)
	}
}

func TestAccessControlListsCount(t *testing.T) {
	type entry struct {
		Tag, Permissions uint16
		ID               uint32
	}
	const version, tagOwner, tagMask, tagOther, read = 2, 0x01, 0x10, 0x20, 4
	for user, refusal := range map[int]string{os.Geteuid(): "", stranger: "open to user 54321"} {
		list, err := binary.Append([]byte{version, 0, 0, 0}, binary.LittleEndian, []entry{
			{tagOwner, read, 0}, {tagUser, read, uint32(user)}, {tagOwningGroup, 0, 0}, {tagMask, read, 0}, {tagOther, 0, 0},
		})
		if err != nil {
			t.Fatal(err)
		}
		path := secret(t, 0o400)
		if err := unix.Setxattr(path, aclAttribute, list, 0); err != nil {
			t.Skipf("this file system has no access control lists: %v", err)
		}
		expect(t, path, refusal)
	}
}
