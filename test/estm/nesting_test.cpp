// Guarantees 3 and 4: exceptions, closed nesting, and the stability of references.

#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/tracked.hpp"

#include <boost/random/mersenne_twister.hpp>

#include <array>
#include <memory>
#include <stdexcept>
#include <string>

using estm::transaction;
using estm::var;
using test::undone;

namespace {

// It has no move constructor, no assignment and no default constructor, and its copy may throw.
struct copy_only {
  test::tracked held;
  int value;
  explicit copy_only(int initial) : value(initial) {}
  copy_only(const copy_only& other) : held(other.held), value(other.value) {}  // NOLINT(*-use-equals-default)
  copy_only& operator=(const copy_only&) = delete;
  ~copy_only() = default;
};

template <std::constructible_from<int> T>
class random_nesting {
 public:
  explicit random_nesting(unsigned seed) : random_(seed) {}

  void run(transaction& tx, int depth) {
    for (unsigned steps = random_() % 6; steps != 0; --steps) {
      const std::size_t i = random_() % vars_.size();
      const int value = static_cast<int>(random_() % 1000);
      switch (random_() % (depth < 5 ? 5 : 3)) {
        case 0: REQUIRE((vars_[i].openRW(tx).value += value) == (model_[i] += value)); break;
        case 1: vars_[i].set(tx, T(model_[i] = value)); break;
        case 2: REQUIRE(vars_[i].openRO(tx).value == model_[i]); break;
        case 3: estm::atomically([&](transaction& inner) { run(inner, depth + 1); }); break;
        default: run_and_undo(depth + 1);
      }
    }
    for (std::size_t i = 0; i != vars_.size(); ++i) REQUIRE(vars_[i].openRO(tx).value == model_[i]);
  }

  void run_and_undo(int depth) {
    const auto before = model_;
    undone([&](transaction& inner) { run(inner, depth); });
    model_ = before;
  }

 private:
  boost::random::mt11213b random_;
  std::array<var<T>, 3> vars_{var<T>(0), var<T>(0), var<T>(0)};
  std::array<int, 3> model_{};
};

}  // namespace

TEST_CASE("an exception of any type undoes the block, propagates and blocks nobody") {
  var<int> x{0};
  const auto failing = [&](transaction& tx) {
    x.set(tx, 1);
    throw 7;
  };
  CHECK_THROWS_AS(estm::atomically(failing), int);
  CHECK(x.load() == 0);
  test::store_elsewhere(x, 2);
  CHECK(x.load() == 2);
}

TEMPLATE_TEST_CASE("random nested blocks, kept and undone, agree with a model", "", test::tracked, copy_only) {
  estm::default_group().synchronize();
  const long before = test::tracked::live;
  for (unsigned seed = 0; seed != 100; ++seed) {
    CAPTURE(seed);
    random_nesting<TestType> blocks(seed);
    for (int i = 0; i != 3; ++i) {
      estm::atomically([&](transaction& tx) { blocks.run(tx, 0); });
      blocks.run_and_undo(0);
    }
  }
  estm::default_group().synchronize();
  CHECK(test::tracked::live == before);
}

TEST_CASE("an object keeps one address through nested blocks, kept or undone, and through set") {
  var<std::string> x{"start"};
  estm::atomically([&](transaction& tx) {
    const std::string& original = x.openRO(tx);
    const std::string* first = nullptr;
    undone([&](transaction& inner) { first = &(x.openRW(inner) += "?"); });
    std::string& copy = x.openRW(tx);
    CHECK(&copy == first);
    copy += "ed";
    undone([&](transaction& inner) { CHECK(&(x.openRW(inner) += "!") == &copy); });
    undone([&](transaction& inner) { x.set(inner, "replaced"); });
    CHECK(copy == "started");
    estm::atomically([&](transaction& inner) { x.set(inner, "kept"); });
    CHECK(copy == "kept");
    CHECK(original == "start");
  });
  CHECK(x.load() == "kept");
}

TEST_CASE("a nested block undoes creation and destruction") {
  using object = estm::shared<test::tracked>;
  estm::default_group().synchronize();
  const long before = test::tracked::live;
  estm::atomically([&](transaction& tx) {
    object* kept = object::construct(tx, 1);
    object* lost = nullptr;
    undone([&](transaction& inner) {
      kept->destroy(inner);
      lost = object::construct(inner, 2);
    });
    CHECK(kept->openRO(tx).value == 1);
    CHECK_THROWS_AS(lost->openRO(tx), estm::usage_error);
    kept->destroy(tx);
  });
  estm::default_group().synchronize();
  CHECK(test::tracked::live == before);
}

TEST_CASE("a move-only value is replaced and restored without a copy") {
  var<std::unique_ptr<int>> x{std::make_unique<int>(1)};
  estm::atomically([&](transaction& tx) {
    x.set(tx, std::make_unique<int>(2));
    undone([&](transaction& inner) { x.set(inner, std::make_unique<int>(3)); });
  });
  CHECK(estm::read_only([&](transaction& tx) { return *x.openRO(tx); }) == 2);
}

TEST_CASE("the outer transaction acts as the nested one, and store nests too") {
  var<int> x{0};
  var<int> y{0};
  transaction tx;
  ATOMIC_BEGIN(tx) {
    undone([&](transaction& /*inner*/) {
      x.set(tx, 1);
      y.store(1);
      ATOMIC_BEGIN(tx) {
        y.openRW(tx) += 1;
      }
      ATOMIC_END(tx);
      CHECK(y.load() == 2);
    });
  }
  ATOMIC_END(tx);
  CHECK(x.load() + y.load() == 0);
}

TEST_CASE("what an undone block read still conflicts") {
  var<int> x{0};
  var<int> y{0};
  int attempts = 0;
  estm::atomically([&](transaction& tx) {
    int seen = 0;
    undone([&](transaction& inner) { seen = x.get(inner); });
    if (++attempts == 1) test::store_elsewhere(x, 5);
    y.set(tx, seen);
  });
  CHECK(y.load() == 5);
}

TEST_CASE("a child started by hand commits into its parent or aborts alone") {
  var<int> x{0};
  transaction parent;
  transaction child(parent);
  parent.start();
  child.start();
  x.set(child, 1);
  child.commit();
  child.start();
  x.set(child, 2);
  child.abort();
  CHECK(x.get(parent) == 1);
  CHECK(x.load() == 0);
  parent.commit();
  CHECK(x.load() == 1);
}

TEST_CASE("a child's reset restarts the parent, which cannot commit even if that is ignored") {
  var<int> x{0};
  transaction parent;
  transaction child(parent);
  parent.start();
  x.set(parent, 1);
  child.start();
  CHECK_THROWS_AS(child.reset(), estm::abort_exception);
  CHECK_FALSE(parent.try_commit());
}

TEST_CASE("a block of another group is a transaction of its own") {
  estm::transaction_group other;
  var<int> mine{0};
  var<int> theirs{other, 0};
  undone([&](transaction& /*tx*/) {
    estm::atomically(other, [&](transaction& tx) {
      theirs.set(tx, 1);
      mine.store(1);
    });
  });
  CHECK(mine.load() == 0);
  CHECK(theirs.load() == 1);
}

TEST_CASE("a transaction that goes out of scope is rolled back with its child") {
  var<int> x{0};
  auto parent = std::make_unique<transaction>();
  transaction child(*parent);
  parent->start();
  child.start();
  x.set(child, 1);
  parent.reset();
  CHECK_FALSE(child.active());
  CHECK(x.load() == 0);
}
