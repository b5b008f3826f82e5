package ueext

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// protection sums up for the user whether the UE can trust where it is.
func (u *UE) protection() string {
	l := u.serving
	switch {
	case u.config.Policy.SIB1 == policy.Off:
		return "cells are not verified"
	case l == nil && len(u.candidates()) == 0:
		return "staying off, as no cell verifies"
	case l == nil:
		return "idle"
	case l.unverified:
		return "on an unverified cell, still searching"
	case u.state != connected:
		return "waiting for a cell to prove itself"
	case !l.verified:
		return "on an unverified cell that the network chose"
	case l.bearers == nil:
		return "without AS security, on a cell whose SIB1 verified"
	}
	return "on a verified cell"
}

func (u *UE) status() string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	p := u.config.Policy
	line("state: %s", stateNames[u.state])
	line("protection: %s", u.protection())
	line("policy: {sib1: %q, baron: %q, xn: %q}", p.SIB1, p.Tokens, p.Nonces)
	line("defences: %v", u.negotiated())
	line("bound-aka: %t", u.config.BoundAKA)
	line("roots: %d", len(u.verifier.Trust().Roots))
	line("packets-overflowed: %d", u.overflowed)
	line("packets-discarded: %d", u.discarded)
	if l := u.serving; l != nil {
		line("cell: %v", l.cell)
		line("as-security: %t", l.bearers != nil)
		if l.bearers != nil {
			line("ncc: %d", l.chain.Hop().NCC())
			line("key-check: %q", askey.Check(l.chain.Key))
		}
	}
	line("transmitters:")
	for _, t := range slices.SortedFunc(maps.Values(u.transmitters), strongerFirst) {
		line("  - {claims: %q, dbm: %d, verified: %t, barred: %t}", t.cell.String(), t.power, u.isVerified(t), u.barred(t.peer))
	}
	return b.String()
}
