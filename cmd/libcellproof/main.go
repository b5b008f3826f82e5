// Command libcellproof is built with -buildmode=c-shared. It gives a gNB or UE
// written in C or C++ the state machines of gnbext and ueext, through the
// functions of cellproof.h.
package main

/*
#include "cellproof.h"

// cgo cannot write const, and the exports must match the header.
typedef const cellproof_config const_config;
typedef const cellproof_message const_message;
*/
import "C"

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/free5gc/amf/cellproof/cmd/libcellproof/internal/node"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Nodes are numbers, not pointers, so that a stale one is an error, not a crash.
var (
	nodes    sync.Map
	lastNode atomic.Uint64
)

// firstConfigSize is that of a host from before the struct grew.
const firstConfigSize = unsafe.Offsetof(C.cellproof_config{}.inactivity_ms)

func main() {}

// answer runs work, and then calls back with what it returned or why it failed.
func answer(to callback, work func() ([]prim.Message, error)) C.int {
	if to.function == nil {
		return -1
	}
	messages, err := withoutPanic(work)
	if err != nil {
		to.call(prim.Message{Kind: prim.Notice, Name: "error", Text: err.Error()})
		return -1
	}
	for _, message := range messages {
		to.call(message)
	}
	return 0
}

// withoutPanic keeps a bug in Go from ending the host's process.
func withoutPanic(work func() ([]prim.Message, error)) (messages []prim.Message, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error in libcellproof: %v", cause)
		}
	}()
	return work()
}

//export cellproof_abi_version
func cellproof_abi_version() C.uint32_t { return C.CELLPROOF_ABI_VERSION }

//export cellproof_open
func cellproof_open(config *C.const_config, opened *C.cellproof_node, function C.cellproof_callback, context unsafe.Pointer) C.int {
	return answer(callback{function, context}, func() ([]prim.Message, error) {
		if config == nil || opened == nil || uintptr(config.size) < firstConfigSize {
			return nil, errors.New("cellproof_open needs a config with its size set, and a place for the node")
		}
		n, err := open(config)
		if err != nil {
			return nil, err
		}
		id := lastNode.Add(1)
		nodes.Store(id, n)
		*opened = C.cellproof_node(id)
		return nil, nil
	})
}

func open(config *C.const_config) (*node.Node, error) {
	text, errText := goBytes(config.settings)
	file, errFile := goBytes(config.file)
	if err := errors.Join(errText, errFile); err != nil {
		return nil, err
	}
	section := node.Section{Text: text, File: string(file)}
	switch config.role {
	case C.CELLPROOF_ROLE_UE:
		return node.OpenUE(section)
	case C.CELLPROOF_ROLE_GNB:
		var onLink func(prim.Message)
		if config.on_link != nil {
			onLink = callback{config.on_link, config.link_context}.call
		}
		var inactivity time.Duration
		if uintptr(config.size) > firstConfigSize {
			inactivity = time.Duration(config.inactivity_ms) * time.Millisecond
		}
		return node.OpenGNB(section, goCell(config.cell), uint8(min(config.gnb_id_bits, 0xff)), inactivity, onLink)
	}
	return nil, fmt.Errorf("role %d is neither CELLPROOF_ROLE_GNB nor CELLPROOF_ROLE_UE", config.role)
}

//export cellproof_handle
func cellproof_handle(id C.cellproof_node, event *C.const_message, function C.cellproof_callback, context unsafe.Pointer) C.int {
	return answer(callback{function, context}, func() ([]prim.Message, error) {
		n, ok := nodes.Load(uint64(id))
		if !ok {
			return nil, fmt.Errorf("node %d is not open", id)
		}
		message, err := goMessage(event)
		if err != nil {
			return nil, err
		}
		return n.(*node.Node).Handle(message), nil
	})
}

//export cellproof_close
func cellproof_close(id C.cellproof_node) {
	if n, ok := nodes.LoadAndDelete(uint64(id)); ok {
		n.(*node.Node).Close()
	}
}

//export cellproof_ngap_add
func cellproof_ngap_add(input *C.const_message, function C.cellproof_callback, context unsafe.Pointer) C.int {
	return answer(callback{function, context}, func() ([]prim.Message, error) {
		in, err := goMessage(input)
		switch {
		case err != nil:
			return nil, err
		case len(in.Container) >= wire.MaxSize:
			return nil, fmt.Errorf("a container of %d bytes is too large", len(in.Container))
		case in.Kind == prim.NGPrivate:
			return []prim.Message{{Kind: in.Kind, Data: ngapie.Private(in.Container)}}, nil
		}
		pdu, err := ngapie.Add(in.Data, in.Container)
		return []prim.Message{{Kind: in.Kind, Data: pdu}}, err
	})
}

//export cellproof_ngap_lift
func cellproof_ngap_lift(input *C.const_message, function C.cellproof_callback, context unsafe.Pointer) C.int {
	return answer(callback{function, context}, func() ([]prim.Message, error) {
		in, err := goMessage(input)
		if err != nil {
			return nil, err
		}
		var out prim.Message
		if ngapie.IsPrivate(in.Data) {
			out.Kind = prim.NGPrivate
		}
		out.Data, out.Container, err = ngapie.Lift(in.Data)
		return []prim.Message{out}, err
	})
}
