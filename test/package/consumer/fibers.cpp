#include <estm/atomically.hpp>
#include <estm/fiber.hpp>
#include <estm/var.hpp>

#include <boost/fiber/fiber.hpp>

// The only thread must run the second fiber while the first is asleep.
int main() {
  estm::use_fibers();
  estm::var<int> x{0};
  boost::fibers::fiber waker([&] { x.store(7); });
  const int seen = estm::atomically([&](estm::transaction& tx) {
    if (x.get(tx) == 0) estm::retry(tx);
    return x.get(tx);
  });
  waker.join();
  return seen == 7 ? 0 : 1;
}
