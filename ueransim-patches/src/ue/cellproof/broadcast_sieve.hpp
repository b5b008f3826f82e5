// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

namespace nr::ue
{

// Binds two new sockets to one port, and has the kernel put system information and signal levels on the second.
// They then wake nobody, and the UE looks at them when it likes, as a real one does. Returns false if the kernel
// cannot do that, and any frame may come on either.
bool SiftBroadcasts(int first, int second);

} // namespace nr::ue
