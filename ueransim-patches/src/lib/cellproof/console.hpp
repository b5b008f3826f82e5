// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "mailbox.hpp"

#include <string>
#include <vector>

#include <lib/app/cli_base.hpp>

namespace cellproof
{

using Arguments = std::vector<std::string>;

struct Command
{
    // One that takes the place of a command of UERANSIM's has no description, as that is listed already.
    std::string name, usage, description;
    size_t arguments;
    // Runs on the node's thread. It returns the output, or throws std::runtime_error.
    std::function<std::string(const Arguments &)> run;
};

// Adds commands to one node's nr-cli for as long as it lives. Unlike UERANSIM's own, they pause no task.
class Console
{
  public:
    Console(std::string node, Mailbox &mailbox, NtsTask *replies, std::vector<Command> commands);
    Console(const Console &) = delete;
    ~Console();

    // Takes the request if it is one of these commands.
    static bool Dispatch(const app::CliMessage &request, const Arguments &tokens);
    // Returns the lines to add to the answer to `commands`.
    static std::string Help(const app::CliMessage &request);

  private:
    void execute(const Command &command, const Arguments &arguments, const InetAddress &client) const;

    std::string m_node;
    Mailbox &m_mailbox;
    NtsTask *m_replies;
    std::vector<Command> m_commands;
};

// Reads a decimal or 0x-prefixed argument.
int64_t ParseNumber(const std::string &argument, int64_t min, int64_t max);

} // namespace cellproof
