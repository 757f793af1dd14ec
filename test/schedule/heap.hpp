#pragma once

// The heap of one run, behind operator new. It is at a fixed address and starts empty, so whatever the engine hashes
// by address is the same in a replay. A freed block is poisoned and never reused.

namespace test::schedule::heap {

void open();

// Fails the run if a freed block was written to. All that the run allocated is gone after this.
void close();

[[nodiscard]] bool is_freed(const void* address) noexcept;

}  // namespace test::schedule::heap
