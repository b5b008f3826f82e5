package main

const (
	channelTests = "./protocol/channel"
	hibsTests    = "./protocol/hibs"
	pdcpTests    = "./protocol/pdcp"
)

var protocolMutants = []mutant{
	without("protocol: a token's comparison", "./protocol/baron", always("protocol/baron/baron.go", "subtle.ConstantTimeCompare(t[:], other[:]) == 1")),
	without("protocol: no match with an absent token", "./protocol/baron", always("protocol/baron/baron.go", "!t.IsZero()")),
	without("protocol: the channel's MAC", channelTests, never("protocol/channel/channel.go", "subtle.ConstantTimeCompare(want[:], message.MAC[:]) != 1")),
	without("protocol: the channel's sequence", channelTests, never("protocol/channel/channel.go", "sequence <= c.Accepted")),
	without("protocol: a seal's tag", channelTests, edit{"protocol/channel/nonces.go", "associated)\n\tif err != nil", "associated)\n\tif err != nil && false"}),
	without("protocol: a frame's MAC", pdcpTests, never("protocol/pdcp/pdcp.go", "subtle.ConstantTimeCompare(mac, frame[end:]) != 1")),
	without("protocol: a frame's COUNT", pdcpTests, never("protocol/pdcp/pdcp.go", "count < e.nextReceived[bearer]")),
	without("protocol: no step back in the key chain", "./protocol/askey", edit{"protocol/askey/chain.go", "hop < c.hop || hop-c.hop > MaxHopsAhead", "hop > c.hop+MaxHopsAhead"}),
	without("protocol: a NAS MAC", machines, always("internal/naspdu/naspdu.go", "subtle.ConstantTimeCompare(mac, message[macAt:sequenceAt]) == 1")),
	without("protocol: the uplink in a transcript", machines, edit{"internal/transcript/transcript.go", "slices.Concat(t.uplink[:], t.downlink[:])", "t.downlink[:]"}),
	without("protocol: earlier answers in a transcript", machines, edit{"internal/transcript/transcript.go", "slices.Concat(t.downlink[:], []byte", "slices.Concat([]byte"}),
	without("protocol: a signature", hibsTests, never("protocol/hibs/schnorr.go", "subtle.ConstantTimeCompare(want[:challengeSize], h[:challengeSize]) != 1")),
	without("protocol: a signature from the future", hibsTests, never("protocol/hibs/verifier.go", "age < -v.tolerance")),
	without("protocol: a stale signature", hibsTests, never("protocol/hibs/verifier.go", "age > stamp.Validity+v.tolerance")),
	without("protocol: an endorsement's signature", hibsTests, edit{"protocol/hibs/verifier.go", "e.Verify(signer); err != nil", "e.Verify(signer); err != nil && false"}),
	without("protocol: an endorser's expiry", hibsTests, never("protocol/hibs/verifier.go", "signer.Expiry.Passed(now)")),
	without("protocol: a root's expiry", hibsTests, never("protocol/hibs/issue.go", "i.Root.Expiry.Passed(now)")),
	without("protocol: an AMF key within its root's life", hibsTests, never("protocol/hibs/issue.go", "i.Expiry > i.Root.Expiry")),
	without("protocol: an AMF key's expiry", hibsTests, never("protocol/hibs/issue.go", "i.Expiry.Passed(now)")),
	without("protocol: a root for one PLMN", hibsTests, never("protocol/hibs/issue.go", "cell.PLMN != i.Root.PLMN")),
	without("protocol: a cell key within its parent's life", hibsTests, never("protocol/hibs/issue.go", "expiry > i.Expiry")),
	without("protocol: a cell key's expiry", hibsTests, edit{"protocol/hibs/issue.go", "case expiry.Passed(now):", "case false:"}),
	without("protocol: a grant that fits", hibsTests, never("protocol/hibs/issue.go", "encode(&public) != encode(&n.public)")),
	without("protocol: no point of small order", hibsTests, never("protocol/hibs/group.go", "smallOrder()[in]")),
	without("protocol: the serving network of a vector", "./protocol/snaka", never("protocol/snaka/vector.go", "subtle.ConstantTimeCompare(expected.XRESStar[:], standard.XRESStar[:]) != 1")),
}
