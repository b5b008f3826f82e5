// SPDX-License-Identifier: AGPL-3.0-only

#include "console.hpp"

#include <cerrno>
#include <map>
#include <mutex>
#include <stdexcept>

namespace cellproof
{

namespace
{

struct Registry
{
    std::mutex mutex;
    std::map<std::string, const Console *> byNode;
};

// Never destroyed: UERANSIM exits from a signal handler while its threads run.
Registry &registry = *new Registry;

} // namespace

Console::Console(std::string node, Mailbox &mailbox, NtsTask *replies, std::vector<Command> commands)
    : m_node{std::move(node)}, m_mailbox{mailbox}, m_replies{replies}, m_commands{std::move(commands)}
{
    std::lock_guard lock{registry.mutex};
    registry.byNode[m_node] = this;
}

Console::~Console()
{
    std::lock_guard lock{registry.mutex};
    registry.byNode.erase(m_node);
}

bool Console::Dispatch(const app::CliMessage &request, const Arguments &tokens)
{
    std::lock_guard lock{registry.mutex};
    auto found = registry.byNode.find(request.nodeName);
    if (found == registry.byNode.end())
        return false;

    const Console *console = found->second;
    for (auto &command : console->m_commands)
    {
        if (command.name != tokens.front())
            continue;
        console->m_mailbox.offer([console, &command, arguments = Arguments(tokens.begin() + 1, tokens.end()),
                                  client = request.clientAddr] { console->execute(command, arguments, client); });
        return true;
    }
    return false;
}

std::string Console::Help(const app::CliMessage &request)
{
    std::lock_guard lock{registry.mutex};
    auto found = registry.byNode.find(request.nodeName);
    std::string help;
    if (found != registry.byNode.end() && request.value == "commands")
        for (auto &command : found->second->m_commands)
            if (!command.description.empty())
                help += "\n" + command.name + command.usage + " | " + command.description;
    return help;
}

void Console::execute(const Command &command, const Arguments &arguments, const InetAddress &client) const
{
    try
    {
        if (arguments.size() != command.arguments)
            throw std::runtime_error("Usage: " + command.name + command.usage);
        m_replies->push(std::make_unique<app::NwCliSendResponse>(client, command.run(arguments), false));
    }
    catch (const std::exception &error)
    {
        m_replies->push(std::make_unique<app::NwCliSendResponse>(client, error.what(), true));
    }
}

int64_t ParseNumber(const std::string &argument, int64_t min, int64_t max)
{
    char *end;
    errno = 0;
    int64_t value = strtoll(argument.c_str(), &end, argument.rfind("0x", 0) == 0 ? 16 : 10);
    if (argument.empty() || *end != '\0' || errno != 0 || value < min || value > max)
        throw std::runtime_error("'" + argument + "' is not a number from " + std::to_string(min) + " to " +
                                 std::to_string(max));
    return value;
}

} // namespace cellproof
