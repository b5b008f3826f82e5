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
	switch {
	case u.config.Policy.SIB1 == policy.Off:
		return "cells are not verified"
	case u.serving == nil && len(u.candidates()) == 0:
		return "staying off, as no cell verifies"
	case u.serving == nil:
		return "idle"
	case u.serving.unverified:
		return "on an unverified cell, still searching"
	case !u.isVerified(u.transmitters[u.serving.peer]):
		return "on an unverified cell that the network chose"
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
