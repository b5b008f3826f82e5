// Package node runs one gNB's or UE's state machine for a C host. It adds the
// I/O that needs cryptography or Cellproof's files: settings, keys, the trust
// store and the Xn link.
package node

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Node is an open gNB or UE. It is safe for concurrent use.
type Node struct {
	mu      sync.Mutex
	machine interface {
		Handle(now time.Time, event prim.Message) []prim.Message
	}
	// own is the kind of action that the node carries out itself, with perform.
	own     prim.Kind
	perform func(prim.Message) error
	close   func()
}

// Handle returns the actions that are left for the host.
func (n *Node) Handle(event prim.Message) []prim.Message {
	if event.Kind == prim.Notice { // from the Xn link, by way of the host
		return []prim.Message{event}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	actions := n.machine.Handle(time.Now(), event)
	forHost := actions[:0]
	for _, action := range actions {
		if action.Kind != n.own {
			forHost = append(forHost, action)
		} else if err := n.perform(action); err != nil {
			forHost = append(forHost, prim.Message{Kind: prim.Notice, Name: prim.NoticeDropped, Text: err.Error()})
		}
	}
	return forHost
}

// Close stops whatever the node runs in the background.
func (n *Node) Close() {
	if n.close != nil {
		n.close()
	}
}

// Section is the text of a node's settings, and the file that it was cut from.
type Section struct {
	Text []byte
	File string
}

func (s Section) decode(into interface{ Validate() error }) error {
	if strings.TrimSpace(string(s.Text)) != "" {
		err := yamlfile.Decode(s.File, s.Text, into)
		// The section's line numbers are not the file's.
		if fault := (*yamlfile.Error)(nil); errors.As(err, &fault) {
			return s.fault(fault.Key, fault.Err)
		} else if err != nil {
			return err
		}
	}
	return s.fault("", into.Validate())
}

// fault places err, if there is one, at a key of the section.
func (s Section) fault(key string, err error) error {
	if err == nil {
		return nil
	}
	return &yamlfile.Error{File: s.File, Key: strings.TrimSuffix("cellproof."+key, "."), Err: err}
}

// load reads the file that a key names.
func load[T any](s Section, key, path, neededFor string, read func(string) (T, error)) (T, error) {
	if path == "" {
		var none T
		return none, s.fault(key, fmt.Errorf("is missing, and %s needs it", neededFor))
	}
	content, err := read(yamlfile.Resolve(s.File, path))
	return content, s.fault(key, err)
}
