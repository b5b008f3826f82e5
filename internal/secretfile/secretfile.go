// Package secretfile reads files that hold secret keys, and refuses those that
// are open to anyone but their owner and this process's own user and groups.
package secretfile

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

const (
	groupBits = 0o070
	otherBits = 0o007

	mountAdvice = "for a Kubernetes Secret, set defaultMode: 0440 on the volume and an fsGroup on the pod"
)

// Read returns the content of a file that passes [Check].
func Read(path string) ([]byte, error) {
	file, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // only read
	data, err := yamlfile.Read(file)
	if err == nil {
		err = Check(file)
	}
	if err != nil {
		return nil, err
	}
	return data, nil
}

// KeyPair is tls.LoadX509KeyPair for a key that passes [Check].
func KeyPair(certFile, keyFile string) (tls.Certificate, error) {
	key, err := Read(keyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	certificate, err := os.ReadFile(certFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificate, key)
}

// Open is os.Open, with advice for a file that this process may not read.
func Open(path string) (*os.File, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w; give it to user %d or to group %d (%s)", err, os.Geteuid(), os.Getegid(), mountAdvice)
	}
	return file, err
}

// Check looks at the very file that was opened, not at its name.
func Check(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	mode := info.Mode().Perm()
	stranger := ""
	switch {
	case mode&otherBits != 0:
		stranger = "other users"
	case mode&groupBits != 0:
		stranger = strangerAmong(grants(file, info.Sys().(*syscall.Stat_t).Gid))
	}
	if stranger == "" {
		return nil
	}
	advice := "run: chmod 600 " + file.Name()
	if readOnly(file) {
		advice = "it is mounted read-only, so change the mode at its source (" + mountAdvice + ")"
	}
	return fmt.Errorf("%s holds a secret key but is open to %s (mode %04o); %s", file.Name(), stranger, mode, advice)
}

// strangerAmong names the first grant that is to neither this process's user nor
// one of its groups. Kubernetes makes fsGroup a supplementary group.
func strangerAmong(grants []grant) string {
	groups, _ := os.Getgroups() // without them, more is refused
	groups = append(groups, os.Getegid())
	for _, g := range grants {
		switch {
		case g.group && !slices.Contains(groups, g.id):
			return fmt.Sprintf("other users, in group %d", g.id)
		case !g.group && g.id != os.Geteuid():
			return fmt.Sprintf("user %d", g.id)
		}
	}
	return ""
}

func readOnly(file *os.File) bool {
	var mount unix.Statfs_t
	return unix.Fstatfs(int(file.Fd()), &mount) == nil && mount.Flags&unix.ST_RDONLY != 0
}
