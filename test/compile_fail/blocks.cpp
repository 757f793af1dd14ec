// Each macro switches on one misuse. With none, the file compiles.

#include <estm/macros.hpp>
#include <estm/var.hpp>

void leave_a_block(estm::var<int>& x) {
  estm::transaction tx;
  for (int round = 0; round != 2; ++round) {
    ESTM_ATOMIC_BEGIN(tx) {
      // Jumps that stay inside the block are fine.
      for (;;) {
        if (++x.openRW(tx) < 3) continue;
        break;
      }
#if defined(RETURN_FROM_BLOCK)
      return;
#elif defined(RETURN_VALUE_FROM_BLOCK)
      return 1;
#elif defined(BREAK_FROM_BLOCK)
      break;
#endif
    }
    ESTM_ATOMIC_ELSE(tx) {
#if defined(RETURN_BRACES_FROM_BLOCK)
      return {};
#elif defined(CONTINUE_FROM_BLOCK)
      continue;
#elif defined(GOTO_FROM_BLOCK)
      goto done;
#endif
    }
    ESTM_ATOMIC_END(tx);
    if (x.load() == 3) goto done;
  }
done:
  x.store(0);
}

void use_the_short_macros(estm::var<int>& x) {
  estm::transaction tx;
  ATOMIC_BEGIN(tx) {
    x.set(tx, 1);
  }
  ATOMIC_END(tx);
}

int copy_a_var(const estm::var<int>& x) {
#ifdef COPY_VAR
  const estm::var<int> copy(x);
#else
  const estm::var<int> copy(x.load());
#endif
  return copy.load();
}
