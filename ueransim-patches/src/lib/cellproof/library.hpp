// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "message.hpp"

#include <functional>

namespace cellproof
{

// libcellproof.so, loaded at run time. A failed call throws std::runtime_error with the library's reason.
class Library
{
  public:
    explicit Library(const std::string &path);

    [[nodiscard]] Bytes addContainer(const Bytes &pdu, const Bytes &container) const;
    [[nodiscard]] Bytes privateMessage(const Bytes &container) const;
    [[nodiscard]] Message liftContainer(const Bytes &pdu) const;

  private:
    friend class Node;

    decltype(&cellproof_open) m_open;
    decltype(&cellproof_handle) m_handle;
    decltype(&cellproof_close) m_close;
    decltype(&cellproof_ngap_add) m_add;
    decltype(&cellproof_ngap_lift) m_lift;
};

// The state machine of one gNB or UE.
class Node
{
  public:
    struct Config
    {
        cellproof_role role{};
        std::string settings, file;
        cellproof_cell cell{};
        int gnbIdBits{};
        // Runs on the library's threads.
        std::function<void(Message)> onLink;
        uint32_t inactivityMs{};
    };

    Node(const Library &library, Config config);
    Node(const Node &) = delete;
    ~Node();

    // Returns the actions rather than calling back, so that no exception unwinds through Go.
    [[nodiscard]] std::vector<Message> handle(const Message &event) const;

  private:
    const Library &m_library;
    std::function<void(Message)> m_onLink;
    cellproof_node m_node{};
};

} // namespace cellproof
