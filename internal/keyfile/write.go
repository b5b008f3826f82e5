package keyfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Create writes a new file that only its owner can read. If path exists, the
// error matches fs.ErrExist.
func Create(path string, data []byte) error {
	return writeAtomically(path, data, nil, os.Link)
}

// Replace writes over a file, or creates it. It keeps the owner and the mode, so
// that a change made with sudo does not lock a service out.
func Replace(path string, data []byte) error {
	path = followLinks(path)
	old, err := os.Stat(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if old != nil && !old.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	return writeAtomically(path, data, old, os.Rename)
}

func followLinks(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}

// writeAtomically names the file only once all of it is on disk.
func writeAtomically(path string, data []byte, like fs.FileInfo, publish func(from, to string) error) (err error) {
	defer func() {
		// The temporary name would only confuse.
		if errno := syscall.Errno(0); errors.As(err, &errno) {
			err = &fs.PathError{Op: "write", Path: path, Err: errno}
		}
	}()
	temp, err := os.CreateTemp(filepath.Dir(path), ".cellproof-*.tmp")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name()) //nolint:errcheck // gone after a rename
	_, err = temp.Write(data)
	if err == nil && like != nil {
		err = copyAccess(temp, like)
	}
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := publish(temp.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func copyAccess(f *os.File, like fs.FileInfo) error {
	if owner, ok := like.Sys().(*syscall.Stat_t); ok {
		if err := f.Chown(int(owner.Uid), int(owner.Gid)); err != nil && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return f.Chmod(like.Mode().Perm())
}

// locked runs change while no other process changes a file beside path. The lock
// is on the directory, which renames leave in place, and dies with its holder.
func locked(path string, change func() error) error {
	dir, err := os.Open(filepath.Dir(followLinks(path)))
	if err != nil {
		return err
	}
	defer dir.Close() //nolint:errcheck // only unlocks
	for {
		switch err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX); {
		case err == nil:
			return change()
		case !errors.Is(err, syscall.EINTR):
			return fmt.Errorf("locking %s: %w", dir.Name(), err)
		}
	}
}

type encodable interface{ encode() ([]byte, error) }

func save(write func(string, []byte) error, path string, value encodable) error {
	data, err := value.encode()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return write(path, data)
}

func update[T encodable](path string, load func(string) (T, error), change func(T) error) error {
	return locked(path, func() error {
		value, err := load(path)
		if err != nil {
			return err
		}
		if err := change(value); err != nil {
			return err
		}
		return save(Replace, path, value)
	})
}
