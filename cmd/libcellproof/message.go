package main

/*
#include "cellproof.h"

// Go cannot call a C function pointer itself.
static void invoke(cellproof_callback callback, void *context, const cellproof_message *message) {
	callback(context, message);
}
*/
import "C"

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// maxBytes is far above any PDU or settings section. A size beyond it is a
// host's mistake.
const maxBytes = 1 << 20

type callback struct {
	function C.cellproof_callback
	context  unsafe.Pointer
}

// call lends the message's bytes to C for the length of the callback.
func (c callback) call(m prim.Message) {
	var pinner runtime.Pinner
	defer pinner.Unpin()
	lend := func(b []byte) C.cellproof_bytes {
		if len(b) == 0 {
			return C.cellproof_bytes{}
		}
		pinner.Pin(&b[0])
		return C.cellproof_bytes{data: (*C.uint8_t)(&b[0]), size: C.size_t(len(b))}
	}
	C.invoke(c.function, c.context, &C.cellproof_message{
		size:  C.sizeof_cellproof_message,
		kind:  C.uint32_t(m.Kind),
		ue:    C.uint32_t(m.UE),
		power: C.int32_t(m.Power),
		peer:  C.uint64_t(m.Peer),
		cell: C.cellproof_cell{
			nci:   C.uint64_t(m.Cell.NCI),
			arfcn: C.uint32_t(m.Cell.ARFCN),
			pci:   C.uint16_t(m.Cell.PCI),
			plmn:  *(*[3]C.uint8_t)(unsafe.Pointer(&m.Cell.PLMN)),
		},
		bearer:    C.uint8_t(m.Bearer),
		ncc:       C.uint8_t(m.NCC),
		key:       *(*[32]C.uint8_t)(unsafe.Pointer(&m.Key)),
		data:      lend(m.Data),
		container: lend(m.Container),
		name:      lend([]byte(m.Name)),
		text:      lend([]byte(m.Text)),
	})
}

// goMessage copies an event. A newer host's further fields are left unread.
func goMessage(m *C.cellproof_message) (prim.Message, error) {
	if m == nil || m.size < C.sizeof_cellproof_message {
		return prim.Message{}, fmt.Errorf("a message needs its size set, to %d or more", C.sizeof_cellproof_message)
	}
	// A user packet is worth no copy here: the machines copy what they keep of it.
	kind, read := prim.Kind(m.kind), goBytes
	if kind == prim.Send || kind == prim.Receive || kind == prim.Forward {
		read = borrow
	}
	data, errData := read(m.data)
	container, errContainer := goBytes(m.container)
	name, errName := goBytes(m.name)
	text, errText := goBytes(m.text)
	return prim.Message{
		Kind:      kind,
		UE:        uint32(m.ue),
		Peer:      uint64(m.peer),
		Cell:      goCell(m.cell),
		Bearer:    uint8(m.bearer),
		NCC:       uint8(m.ncc),
		Power:     int32(m.power),
		Key:       *(*[32]byte)(unsafe.Pointer(&m.key)),
		Data:      data,
		Container: container,
		Name:      string(name),
		Text:      string(text),
	}, errors.Join(errData, errContainer, errName, errText)
}

func goCell(c C.cellproof_cell) prim.Cell {
	plmn := *(*ident.PLMN)(unsafe.Pointer(&c.plmn))
	return prim.Cell{Cell: ident.Cell{PLMN: plmn, NCI: uint64(c.nci)}, PCI: uint16(c.pci), ARFCN: uint32(c.arfcn)}
}

func goBytes(b C.cellproof_bytes) ([]byte, error) {
	borrowed, err := borrow(b)
	return bytes.Clone(borrowed), err
}

// borrow returns the host's own bytes, which hold until the call returns.
func borrow(b C.cellproof_bytes) ([]byte, error) {
	switch {
	case b.size == 0:
		return nil, nil
	case b.data == nil:
		return nil, fmt.Errorf("a field has %d bytes at a null pointer", b.size)
	case b.size > maxBytes:
		return nil, fmt.Errorf("a field has %d bytes; the limit is %d", b.size, maxBytes)
	}
	return unsafe.Slice((*byte)(b.data), b.size), nil
}
