// SPDX-License-Identifier: AGPL-3.0-only

#include "library.hpp"

#include <algorithm>
#include <stdexcept>

#include <dlfcn.h>

namespace cellproof
{

template <typename Sequence>
static cellproof_bytes Lend(const Sequence &bytes)
{
    return {reinterpret_cast<const uint8_t *>(bytes.data()), bytes.size()};
}

template <typename Sequence>
static Sequence Keep(const cellproof_bytes &bytes)
{
    return Sequence(bytes.data, bytes.data + bytes.size);
}

static cellproof_message ToC(const Message &from)
{
    cellproof_message to{};
    to.size = sizeof to;
    to.kind = from.kind;
    to.ue = from.ue;
    to.power = from.power;
    to.peer = from.peer;
    to.cell = from.cell;
    to.bearer = from.bearer;
    to.ncc = from.ncc;
    std::copy(from.key.begin(), from.key.end(), to.key);
    to.data = Lend(from.data);
    to.container = Lend(from.container);
    to.name = Lend(from.name);
    to.text = Lend(from.text);
    return to;
}

static Message FromC(const cellproof_message &from)
{
    Message to{from.kind, from.ue};
    to.power = from.power;
    to.peer = from.peer;
    to.cell = from.cell;
    to.bearer = from.bearer;
    to.ncc = from.ncc;
    std::copy(std::begin(from.key), std::end(from.key), to.key.begin());
    to.data = Keep<Bytes>(from.data);
    to.container = Keep<Bytes>(from.container);
    to.name = Keep<std::string>(from.name);
    to.text = Keep<std::string>(from.text);
    return to;
}

// Calls a function of the ABI and collects what it calls back with.
template <typename Function, typename... Arguments>
static std::vector<Message> Call(Function function, Arguments... arguments)
{
    std::vector<Message> results;
    auto collect = [](void *context, const cellproof_message *message) noexcept {
        static_cast<std::vector<Message> *>(context)->push_back(FromC(*message));
    };
    if (function(arguments..., collect, &results) != 0)
        throw std::runtime_error(results.empty() ? "libcellproof failed" : results.back().text);
    return results;
}

template <typename Function>
static void Resolve(void *library, const std::string &path, const char *name, Function &function)
{
    function = reinterpret_cast<Function>(dlsym(library, name));
    if (!function)
        throw std::runtime_error(path + " is not libcellproof: it has no " + name);
}

Library::Library(const std::string &path)
{
    // Never closed: a Go runtime cannot be unloaded.
    void *library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (!library)
        throw std::runtime_error(std::string{"cannot load libcellproof: "} + dlerror() +
                                 " (set cellproof.library to the path of libcellproof.so, or LD_LIBRARY_PATH to its "
                                 "directory)");

    decltype(&cellproof_abi_version) version;
    Resolve(library, path, "cellproof_abi_version", version);
    if (version() != CELLPROOF_ABI_VERSION)
        throw std::runtime_error(path + " has ABI version " + std::to_string(version()) + ", but this program needs " +
                                 std::to_string(CELLPROOF_ABI_VERSION) + " (build both from one Cellproof release)");

    Resolve(library, path, "cellproof_open", m_open);
    Resolve(library, path, "cellproof_handle", m_handle);
    Resolve(library, path, "cellproof_close", m_close);
    Resolve(library, path, "cellproof_ngap_add", m_add);
    Resolve(library, path, "cellproof_ngap_lift", m_lift);
}

static cellproof_message NgapInput(uint32_t kind, const Bytes &pdu, const Bytes &container)
{
    cellproof_message input = ToC(Message{kind});
    input.data = Lend(pdu);
    input.container = Lend(container);
    return input;
}

Bytes Library::addContainer(const Bytes &pdu, const Bytes &container) const
{
    auto input = NgapInput(0, pdu, container);
    return Call(m_add, &input).at(0).data;
}

Bytes Library::privateMessage(const Bytes &container) const
{
    auto input = NgapInput(CELLPROOF_NG_PRIVATE, {}, container);
    return Call(m_add, &input).at(0).data;
}

Message Library::liftContainer(const Bytes &pdu) const
{
    auto input = NgapInput(0, pdu, {});
    return Call(m_lift, &input).at(0);
}

Node::Node(const Library &library, Config config) : m_library{library}, m_onLink{std::move(config.onLink)}
{
    cellproof_config open{};
    open.size = sizeof open;
    open.role = config.role;
    open.settings = Lend(config.settings);
    open.file = Lend(config.file);
    open.cell = config.cell;
    open.gnb_id_bits = config.gnbIdBits;
    open.inactivity_ms = config.inactivityMs;
    open.link_context = this;
    open.on_link = [](void *self, const cellproof_message *message) noexcept {
        static_cast<Node *>(self)->m_onLink(FromC(*message));
    };
    Call(library.m_open, &open, &m_node);
}

Node::~Node()
{
    m_library.m_close(m_node);
}

std::vector<Message> Node::handle(const Message &event) const
{
    cellproof_message message = ToC(event);
    return Call(m_library.m_handle, m_node, &message);
}

} // namespace cellproof
