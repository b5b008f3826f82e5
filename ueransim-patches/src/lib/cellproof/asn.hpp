// SPDX-License-Identifier: AGPL-3.0-only

// Small tools for the structs that asn1c generates.
#pragma once

#include "message.hpp"

#include <stdexcept>
#include <utility>

#include <lib/asn/utils.hpp>

// Selects the alternative Name of a CHOICE of the given Type, and returns it, empty.
#define CHOOSE(value, Type, Name) cellproof::Make(cellproof::Select(value, Type##_PR_##Name).Name)
// Returns the alternative Name of a CHOICE, or null if it holds another.
#define CHOSEN(value, Type, Name) ((value).present == Type##_PR_##Name ? (value).choice.Name : nullptr)
// Returns a new, empty value that frees itself.
#define NEW_ASN(Type) asn::WrapUnique(asn::New<Type>(), asn_DEF_##Type)

namespace cellproof
{

// Marks which alternative a CHOICE holds, and returns their union.
template <typename Choice>
auto &Select(Choice &value, decltype(Choice::present) alternative)
{
    value.present = alternative;
    return value.choice;
}

// Fills in an optional field, and returns it.
template <typename T>
T &Make(T *&field)
{
    return *(field = asn::New<T>());
}

// Adds an empty item to a SEQUENCE OF, and returns it.
template <typename List>
auto &Append(List &list)
{
    auto *item = asn::New<typename asn::AsnTraits_ListItemType<List>::value>();
    asn::SequenceAdd(list, item);
    return *item;
}

// The items of a SEQUENCE OF, for a range-based loop.
template <typename List>
auto Items(const List &list)
{
    return std::vector(list.list.array, list.list.array + list.list.count);
}

inline Bytes Get(const OCTET_STRING_t &field)
{
    return {field.buf, field.buf + field.size};
}

inline Bytes Get(const OCTET_STRING_t *optional)
{
    return optional ? Get(*optional) : Bytes{};
}

inline void Set(OCTET_STRING_t &field, const Bytes &value)
{
    asn::SetOctetString(field, ToOctets(value));
}

// An empty value leaves an optional field out.
inline void Set(OCTET_STRING_t *&optional, const Bytes &value)
{
    if (!value.empty())
        Set(Make(optional), value);
}

// RRC uses unaligned PER, and NGAP aligned PER.
constexpr auto UPER = ATS_UNALIGNED_CANONICAL_PER;
constexpr auto APER = ATS_ALIGNED_CANONICAL_PER;

template <typename T>
Bytes Encode(asn_transfer_syntax syntax, const asn::Unique<T> &value)
{
    const asn_TYPE_descriptor_t *type = value.get_deleter().desc;
    auto encoding = asn_encode_to_new_buffer(nullptr, syntax, type, value.get());
    std::unique_ptr<uint8_t, decltype(&free)> buffer{static_cast<uint8_t *>(encoding.buffer), free};
    if (!buffer || encoding.result.encoded < 0)
        throw std::runtime_error(std::string{"cannot encode "} +
                                 (encoding.result.failed_type ? encoding.result.failed_type : type)->name);
    return {buffer.get(), buffer.get() + encoding.result.encoded};
}

// Decodes into an empty value from NEW_ASN.
template <typename T>
asn::Unique<T> Decode(asn_transfer_syntax syntax, asn::Unique<T> value, const Bytes &bytes)
{
    const asn_TYPE_descriptor_t *type = value.get_deleter().desc;
    void *target = value.get();
    auto decode = syntax == UPER ? uper_decode : aper_decode;
    if (bytes.empty() || decode(nullptr, type, &target, bytes.data(), bytes.size(), 0, 0).code != RC_OK)
        throw std::runtime_error(std::string{"malformed "} + type->name);
    return value;
}

// Returns a field that a peer's message must have.
template <typename T>
T &Need(T *field, const char *name)
{
    if (!field)
        throw std::runtime_error(std::string{"message without "} + name);
    return *field;
}

} // namespace cellproof
