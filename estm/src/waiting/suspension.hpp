#pragma once

namespace estm::detail {

class suspension;

// Makes a suspended block due, unless it is so already. It runs no user code, so the caller may hold a lock.
void wake(suspension& waiting) noexcept;

// Posts the blocks that this thread has made due. Inside a block it leaves that to the end of the block.
void post_due_blocks() noexcept;

// The same for a thread that is about to sleep, and so cannot leave it for later.
void post_due_blocks_now() noexcept;

}  // namespace estm::detail
