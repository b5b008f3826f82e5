-- Dissects Cellproof's container in NGAP: IE 0xce11, and Private Messages.
-- Copy this file to ~/.local/lib/wireshark/plugins, or run
--   tshark -X lua_script:cellproof.lua -r n2.pcap -Y cellproof -O cellproof,ngap
-- docs/wire-format.md defines the fields.

local IE_ID, PRIVATE_MESSAGE, VERSION, FIRST_LONG_TYPE = 0xce11, 31, 1, 0x80
-- No extension, one IE, a local ID, ours, criticality ignore (TS 38.413 §9.4.4).
local PRIVATE_HEADER = "00000000CE1140"

local cellproof = Proto("cellproof", "Cellproof")

local malformed = ProtoExpert.new("cellproof.malformed", "Malformed container", expert.group.MALFORMED, expert.severity.ERROR)
local rogue = ProtoExpert.new("cellproof.rogue", "A UE met a transmitter that could not prove its cell", expert.group.SECURITY, expert.severity.WARN)
cellproof.experts = { malformed, rogue }

local declared = {}
local function declare(kind, name, label, ...)
	declared[#declared + 1] = ProtoField[kind]("cellproof." .. name, label, ...)
	return declared[#declared]
end

-- A part is a size, or nil for any, and a function that shows a value.
local function plain(kind, size, ...)
	local field = declare(kind, ...)
	return { size = size, show = function(tree, value) return tree:add(field, value) end }
end

local function bytes(size, name, label) return plain("bytes", size, name, label) end

-- The digits are swapped in pairs, and f pads a two-digit MNC (TS 38.413 §9.3.3.5).
local function plmn_text(value)
	local d = { value:range(0, 3):bytes():tohex(true):match("(.)(.)(.)(.)(.)(.)") }
	return d[2] .. d[1] .. d[4] .. "-" .. d[6] .. d[5] .. (d[3] == "f" and "" or d[3])
end

local function cell_text(value) return plmn_text(value) .. "/" .. value:range(3):bytes():tohex(true):sub(2) end

local function text(size, name, label, format)
	local field = declare("string", name, label)
	return { size = size, show = function(tree, value) return tree:add(field, value, format(value)) end }
end

local function expiry(name) return plain("absolute_time", 4, name .. ".expiry", "Expiry", base.UTC) end

local function record(name, label, parts)
	local field, size = declare("none", name, label), 0
	for _, part in ipairs(parts) do size = size + part.size end
	return { size = size, show = function(tree, value)
		local item, at = tree:add(field, value), 0
		for _, part in ipairs(parts) do
			part.show(item, value:range(at, part.size))
			at = at + part.size
		end
	end }
end

local function list(element)
	return { multiple = element.size, show = function(tree, value)
		for at = 0, value:len() - 1, element.size do element.show(tree, value:range(at, element.size)) end
	end }
end

local root = record("root", "Root", {
	text(3, "root.plmn", "PLMN", plmn_text), plain("uint8", 1, "root.serial", "Serial"),
	expiry("root"), bytes(32, "root.public", "Public key"),
})

local function defences()
	local all, flags = declare("uint16", "defences", "Defences", base.HEX), {}
	for i, flag in ipairs({
		{ "sib1", "Signed SIB1" }, { "baron1", "BARON, mechanism 1" }, { "baron2", "BARON, mechanism 2" },
		{ "t1", "Nonce T1" }, { "t2", "Nonce T2" }, { "t1_in_registration", "T1 in the registration" },
	}) do
		flags[i] = declare("bool", "defences." .. flag[1], flag[2], 16, nil, math.floor(2 ^ (i - 1)))
	end
	return { size = 2, show = function(tree, value)
		local item = tree:add(all, value)
		for _, flag in ipairs(flags) do item:add(flag, value) end
	end }
end

local function suspect()
	local cell = text(8, "suspect", "Suspect cell", cell_text)
	return { size = 8, show = function(tree, value) cell.show(tree, value):add_proto_expert_info(rogue) end }
end

local dissect_container
local for_ue = declare("none", "for_ue", "Container for the UE")

local parts = {
	[0x01] = defences(),
	[0x02] = text(8, "cell", "Cell", cell_text),
	[0x03] = plain("uint32", 4, "sequence", "Sequence"),
	[0x04] = plain("uint32", 4, "hop", "Hop"),
	[0x05] = bytes(16, "challenge", "Challenge"),
	[0x06] = bytes(16, "token", "Token"),
	[0x07] = bytes(16, "recovery", "Recovery token"),
	[0x08] = bytes(16, "proof", "Proof"),
	[0x09] = bytes(16, "t1", "T1"),
	[0x0a] = bytes(16, "t2", "T2"),
	[0x0b] = bytes(nil, "sealed", "Sealed nonce"),
	[0x0c] = plain("uint8", 1, "cause", "Cause", base.DEC, {
		"malformed", "not enrolled", "revoked", "bad signature", "replayed", "foreign cell", "bad key share", "the AMF has no key", "busy",
	}),
	[0x0d] = suspect(),
	[0x0e] = plain("uint16", 2, "features", "Features", base.HEX),
	[0x0f] = plain("uint32", 4, "count", "Uplink NAS COUNT"),
	[0x10] = bytes(nil, "sib1_signature", "SIB1 signature"),
	[0x11] = bytes(nil, "short_signature", "Short signature"),
	[0x12] = record("issuer", "Issuer", {
		root, bytes(3, "issuer.amf", "AMF"), expiry("issuer"), bytes(32, "issuer.commitment", "Commitment"),
	}),
	[0x13] = bytes(nil, "signature", "Signature"),
	[0x20] = plain("uint8", 1, "xn.step", "Xn step", base.DEC, { "request", "acknowledge", "failure", "cancel", "cancelled", "release", "status" }),
	[0x21] = plain("uint32", 4, "xn.source", "Xn source's number"),
	[0x22] = bytes(32, "xn.key", "Xn key"),
	[0x23] = plain("uint8", 1, "xn.ncc", "Xn NCC"),
	[0x24] = bytes(16, "salt", "Salt"),
	[0x25] = plain("uint32", 4, "sent", "User frames sent to the source"),
	[0x26] = bytes(32, "head_start.key", "K_gNB of a head start"),
	[0x80] = list(record("request", "Key request", { text(8, "request.cell", "Cell", cell_text), bytes(32, "request.share", "Key share") })),
	[0x81] = list(record("grant", "Key grant", {
		expiry("grant"), bytes(32, "grant.commitment", "Commitment"), bytes(32, "grant.partial", "Partial key"),
	})),
	[0x82] = list(record("endorsement", "Endorsement", {
		root, plain("uint8", 1, "endorsement.signer", "Signer's serial"), bytes(48, "endorsement.signature", "Signature"),
	})),
	[0x83] = { nests = true, show = function(tree, value) dissect_container(tree:add(for_ue, value), value, true) end },
	[0x84] = bytes(nil, "xn.payload", "Xn payload"),
	[0x85] = bytes(nil, "xn.tunnels", "Xn forwarding tunnels"),
	[0x86] = bytes(nil, "forwarded", "Packets forwarded before a fallback"),
	[0xff] = bytes(16, "mac", "MAC"),
}
local version, unknown = plain("uint8", 1, "version", "Version"), bytes(nil, "unknown", "Field of unknown type")
cellproof.fields = declared

local function fits(part, length)
	return length == (part.size or length) and length % (part.multiple or 1) == 0
end

-- dissect_fields returns what is wrong with the container, if anything is.
local function dissect_fields(tree, data, nested)
	version.show(tree, data:range(0, 1))
	if data:range(0, 1):uint() ~= VERSION then return "Unknown version" end
	local at, previous = 1, -1
	while at < data:len() do
		local type = data:range(at, 1):uint()
		local start = at + (type < FIRST_LONG_TYPE and 2 or 3)
		if start > data:len() then return "Cut short" end
		local length, part = data:range(at + 1, start - at - 1):uint(), parts[type]
		if start + length > data:len() then return "Cut short" end
		if type <= previous then return string.format("Field 0x%02x is doubled or out of order", type) end
		if part == nil or (nested and part.nests) then
			unknown.show(tree, data:range(at, start + length - at))
		elseif not fits(part, length) then
			return string.format("Field 0x%02x has the wrong length", type)
		elseif length > 0 then
			part.show(tree, data:range(start, length))
		end
		at, previous = start + length, type
	end
end

function dissect_container(tree, data, nested)
	local fault = data:len() > 0 and dissect_fields(tree, data, nested)
	if fault then tree:add_proto_expert_info(malformed, fault) end
end

function cellproof.dissector(tvb, pinfo, tree)
	pinfo.cols.info:append(" +Cellproof")
	dissect_container(tree:add(cellproof, tvb()), tvb())
	return tvb:len()
end

DissectorTable.get("ngap.ies"):add(IE_ID, cellproof)

-- NGAP's dissector has no table for private IEs, so this one takes the message.
local messages = DissectorTable.get("ngap.proc.imsg")
local standard, private = messages:get_dissector(PRIVATE_MESSAGE), Proto("cellproof_private", "Cellproof Private Message")

function private.dissector(tvb, pinfo, tree)
	local at = #PRIVATE_HEADER / 2
	if tvb:len() <= at + 2 or tvb(0, at):bytes():tohex() ~= PRIVATE_HEADER then
		return standard and standard:call(tvb, pinfo, tree) or 0
	end
	pinfo.cols.info:append("PrivateMessage")
	-- The length of an open type has one byte or two (X.691 §11.9).
	cellproof.dissector:call(tvb(at + (tvb(at, 1):uint() < 0x80 and 1 or 2)):tvb(), pinfo, tree)
	return tvb:len()
end

messages:add(PRIVATE_MESSAGE, private)
