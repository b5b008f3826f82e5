// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <cerrno>
#include <string>
#include <system_error>

#include <unistd.h>

namespace cellproof
{

// Owns a file descriptor.
class Descriptor
{
  public:
    // Takes what a system call returned, and throws if that failed.
    Descriptor(int opened, const char *what) : m_number{opened}
    {
        if (int cause = errno; opened < 0)
            throw std::system_error(cause, std::generic_category(), std::string{"cannot open "} + what);
    }

    Descriptor(const Descriptor &) = delete;

    ~Descriptor()
    {
        close(m_number);
    }

    [[nodiscard]] int get() const
    {
        return m_number;
    }

  private:
    const int m_number;
};

} // namespace cellproof
