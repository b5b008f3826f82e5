package secretfile

import (
	"encoding/binary"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// An access control list as Linux stores it (linux/posix_acl_xattr.h): a version,
// then entries of a tag, permissions and an ID.
const (
	aclAttribute  = "system.posix_acl_access"
	aclHeaderSize = 4
	aclEntrySize  = 8
	maxAttribute  = 64 << 10

	tagUser        = 0x02
	tagOwningGroup = 0x04
	tagGroup       = 0x08
)

// grant is access for one user or group.
type grant struct {
	group bool
	id    int
}

// grants lists whom the mode's group bits stand for. That is the owning group,
// unless the file has an access control list, as systemd's credentials do.
func grants(file *os.File, owningGroup uint32) (all []grant) {
	list := make([]byte, maxAttribute)
	size, err := unix.Fgetxattr(int(file.Fd()), aclAttribute, list)
	if err != nil || size < aclHeaderSize {
		return []grant{{group: true, id: int(owningGroup)}}
	}
	for entry := range slices.Chunk(list[aclHeaderSize:size], aclEntrySize) {
		if len(entry) < aclEntrySize || binary.LittleEndian.Uint16(entry[2:]) == 0 {
			continue
		}
		switch tag := binary.LittleEndian.Uint16(entry); tag {
		case tagOwningGroup:
			all = append(all, grant{group: true, id: int(owningGroup)})
		case tagUser, tagGroup:
			all = append(all, grant{group: tag == tagGroup, id: int(binary.LittleEndian.Uint32(entry[4:]))})
		}
	}
	return all
}
