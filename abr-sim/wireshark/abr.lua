-- Shows the fields of ATM ABR resource management (RM) cells in Wireshark and tshark.
--
-- Copy this file to Wireshark's personal Lua plugins folder, or name it on the command line:
--   tshark -X lua_script:abr.lua -r capture.pcap -Y abr

-- luacheck: read globals base bit Field Proto ProtoField register_postdissector
---@diagnostic disable: undefined-global

-- The parts of Wireshark's API that are used here.

---@class Range
---@field uint fun(self: Range): integer
---@field bitfield fun(self: Range, first_bit: integer, bits: integer): integer
---@field range fun(self: Range, offset: integer, length: integer): Range
---@field len fun(self: Range): integer

---@class Tree
---@field add fun(self: Tree, field: userdata, range: Range, value?: number|boolean): Tree
---@field append_text fun(self: Tree, text: string): Tree
---@field set_generated fun(self: Tree): Tree

local PTI_RM = 6
local PROTOCOL_ABR = 1
local PAYLOAD_BYTES = 48
local CELL_BITS = 424
local CRC10_POLYNOMIAL = 0x633

local abr = Proto("abr", "ATM ABR Resource Management")
local payload_type = Field.new("atm.payload_type")

---@type table<string, userdata>
local fields = {
    protocol_id = ProtoField.uint8("abr.protocol_id", "Protocol ID"),
    dir = ProtoField.bool("abr.dir", "Direction (DIR)", 8, { "Backward", "Forward" }, 0x80),
    bn = ProtoField.bool("abr.bn", "Backward notification (BN)", 8, nil, 0x40),
    ci = ProtoField.bool("abr.ci", "Congestion indication (CI)", 8, nil, 0x20),
    ni = ProtoField.bool("abr.ni", "No increase (NI)", 8, nil, 0x10),
    ra = ProtoField.bool("abr.ra", "Request or acknowledge (RA)", 8, nil, 0x08),
    er = ProtoField.double("abr.er", "Explicit rate (ER)"),
    ccr = ProtoField.double("abr.ccr", "Current cell rate (CCR)"),
    mcr = ProtoField.double("abr.mcr", "Minimum cell rate (MCR)"),
    ql = ProtoField.uint32("abr.ql", "Queue length (QL)"),
    sn = ProtoField.uint32("abr.sn", "Sequence number (SN)"),
    crc = ProtoField.uint16("abr.crc", "CRC-10", base.HEX, nil, 0x3FF),
    crc_ok = ProtoField.bool("abr.crc_ok", "CRC-10 holds"),
}
abr.fields = fields

---@param word Range a reserved bit, nz, 5 bits of exponent and 9 of mantissa
---@return number
local function cells_per_second(word)
    return word:bitfield(1, 1) * 2 ^ word:bitfield(2, 5) * (1 + word:bitfield(7, 9) / 512)
end

---@param payload Range
---@return boolean
local function crc10_holds(payload)
    local remainder = 0
    for offset = 0, PAYLOAD_BYTES - 1 do
        for _ = 1, 8 do
            remainder = remainder * 2
            if remainder >= 0x400 then
                remainder = bit.bxor(remainder, CRC10_POLYNOMIAL)
            end
        end
        remainder = bit.bxor(remainder, payload:range(offset, 1):uint())
    end
    return remainder == 0
end

---@param tree Tree
---@param payload Range
---@return string summary for the Info column
local function add_fields(tree, payload)
    tree:add(fields.protocol_id, payload:range(0, 1))

    local flags = payload:range(1, 1)
    tree:add(fields.dir, flags)
    local summary = { flags:bitfield(0, 1) == 1 and "Backward RM" or "Forward RM" }
    for position, name in ipairs({ "bn", "ci", "ni", "ra" }) do
        tree:add(fields[name], flags)
        if flags:bitfield(position, 1) == 1 then
            table.insert(summary, name:upper())
        end
    end

    for position, name in ipairs({ "er", "ccr", "mcr" }) do
        local word = payload:range(2 * position, 2)
        local rate = cells_per_second(word)
        local mbps = string.format("%.3f Mbps", rate * CELL_BITS / 1e6)
        tree:add(fields[name], word, rate):append_text(" cells/s (" .. mbps .. ")")
        table.insert(summary, name:upper() .. " " .. mbps)
    end

    tree:add(fields.ql, payload:range(8, 4))
    tree:add(fields.sn, payload:range(12, 4))

    local trailer, holds = payload:range(PAYLOAD_BYTES - 2, 2), crc10_holds(payload)
    tree:add(fields.crc, trailer)
    tree:add(fields.crc_ok, trailer, holds):set_generated()
    if not holds then
        table.insert(summary, "wrong CRC-10")
    end
    return table.concat(summary, ", ")
end

---@param frame Range
---@param pinfo { cols: table<string, string> }
---@param tree Tree
function abr.dissector(frame, pinfo, tree)
    local pti = payload_type()
    if not pti or pti.value ~= PTI_RM or frame:len() < PAYLOAD_BYTES then
        return
    end
    -- In ERF records and in exported PDUs alike, the payload ends the frame.
    local payload = frame:range(frame:len() - PAYLOAD_BYTES, PAYLOAD_BYTES)
    if payload:range(0, 1):uint() == PROTOCOL_ABR then
        pinfo.cols.protocol = "ABR"
        pinfo.cols.info = add_fields(tree:add(abr, payload), payload)
    end
end

-- Wireshark has no table that hands cells over by payload type, so this looks at every frame afterwards.
register_postdissector(abr)
