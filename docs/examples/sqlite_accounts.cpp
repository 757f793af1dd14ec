// Keeps an estm::map equal to an SQLite table, while threads transfer money and some SQL commits fail.
// Exits with 0 if the two are equal at the end, and both outcomes occurred.

#include <estm/atomically.hpp>
#include <estm/map.hpp>

#include <sqlite3.h>

#include <atomic>
#include <initializer_list>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <stdexcept>
#include <thread>
#include <vector>

namespace {

constexpr int accounts = 8;
constexpr int opening_balance = 1000;

struct sql_error : std::runtime_error {
  explicit sql_error(sqlite3* source) : runtime_error(sqlite3_errmsg(source)), code(sqlite3_extended_errcode(source)) {}
  int code;
};

class database {
 public:
  database() {
    sqlite3* opened = nullptr;
    const int status = sqlite3_open(":memory:", &opened);
    connection_.reset(opened);
    if (status != SQLITE_OK) throw sql_error(opened);
    // The reference to a clerk is deferred, so it is COMMIT itself that fails when there is no such clerk.
    run("PRAGMA foreign_keys = ON");
    run("CREATE TABLE account (id INTEGER PRIMARY KEY, balance INTEGER)");
    run("CREATE TABLE clerk (id INTEGER PRIMARY KEY)");
    run("CREATE TABLE journal (clerk INTEGER REFERENCES clerk DEFERRABLE INITIALLY DEFERRED)");
    run("INSERT INTO clerk VALUES (1), (2), (3)");
  }

  // Runs one SQL transaction that adds the amounts. Returns false if the clerk is unknown.
  bool record(int clerk, const std::map<int, int>& amounts) {
    const std::scoped_lock lock(mutex_);
    run("BEGIN");
    try {
      for (const auto& [id, amount] : amounts) {
        run("INSERT INTO account VALUES (?1, ?2) ON CONFLICT (id) DO UPDATE SET balance = balance + ?2", {id, amount});
      }
      run("INSERT INTO journal VALUES (?)", {clerk});
      run("COMMIT");
      return true;
    } catch (const sql_error& error) {
      roll_back();
      if (error.code != SQLITE_CONSTRAINT_FOREIGNKEY) throw;
      return false;
    } catch (...) {
      roll_back();
      throw;
    }
  }

  std::map<int, int> balances() {
    const std::scoped_lock lock(mutex_);
    return run("SELECT id, balance FROM account");
  }

 private:
  // Returns the rows of a result with two columns.
  std::map<int, int> run(const char* sql, std::initializer_list<int> parameters = {}) {
    sqlite3_stmt* statement = nullptr;
    if (sqlite3_prepare_v2(connection_.get(), sql, -1, &statement, nullptr) != SQLITE_OK) fail();
    const std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> owner(statement, &sqlite3_finalize);
    for (int place = 0; const int each : parameters) {
      if (sqlite3_bind_int(statement, ++place, each) != SQLITE_OK) fail();
    }
    std::map<int, int> rows;
    for (int status = 0; (status = sqlite3_step(statement)) != SQLITE_DONE;) {
      if (status != SQLITE_ROW) fail();
      rows.emplace(sqlite3_column_int(statement, 0), sqlite3_column_int(statement, 1));
    }
    return rows;
  }

  // After some errors SQLite has rolled back by itself.
  void roll_back() {
    if (sqlite3_get_autocommit(connection_.get()) == 0) run("ROLLBACK");
  }

  [[noreturn]] void fail() const { throw sql_error(connection_.get()); }

  std::mutex mutex_;
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> connection_{nullptr, &sqlite3_close};
};

class bank {
 public:
  // Adds each amount to its account, in memory and in the database or in neither. Throws estm::commit_refused if the
  // database will not have it.
  void post(int clerk, const std::map<int, int>& amounts) {
    estm::atomically([&](estm::transaction& tx) {
      for (const auto& [id, amount] : amounts) balances_.rw(tx)[id] += amount;
      // All the SQL is in the participant. It so runs once however often the block does, and two transfers that share
      // an account reach the database in the order of their commits.
      tx.commit_with([&] { return stored_.record(clerk, amounts); });
    });
  }

  std::map<int, int> in_memory() const {
    return estm::read_only([&](estm::transaction& tx) {
      const auto view = balances_.ro(tx);
      return std::map<int, int>(view.begin(), view.end());
    });
  }

  std::map<int, int> in_database() { return stored_.balances(); }

 private:
  estm::map<int, int> balances_;
  database stored_;
};

}  // namespace

int main() {
  bank books;
  for (int id = 0; id != accounts; ++id) books.post(1, {{id, opening_balance}});

  std::atomic<int> made{0};
  std::atomic<int> refused{0};
  std::vector<std::thread> threads;
  for (unsigned seed = 0; seed != 4; ++seed) {
    threads.emplace_back([&, seed] {
      std::mt19937 random(seed);
      const auto between = [&](int low, int high) { return std::uniform_int_distribution<int>(low, high)(random); };
      for (int round = 0; round != 500; ++round) {
        const int from = between(0, accounts - 1);
        const int to = (from + between(1, accounts - 1)) % accounts;
        const int amount = between(1, 50);
        try {
          books.post(between(1, 4), {{from, -amount}, {to, amount}});  // There is no clerk 4.
          ++made;
        } catch (const estm::commit_refused&) {
          ++refused;
        }
      }
    });
  }
  for (std::thread& each : threads) each.join();

  int total = 0;
  for (const auto& [id, balance] : books.in_memory()) total += balance;
  const bool equal = books.in_memory() == books.in_database();
  std::cout << made << " transfers made and " << refused << " refused; the map holds " << total << " and "
            << (equal ? "equals" : "differs from") << " the table\n";
  return equal && total == accounts * opening_balance && made != 0 && refused != 0 ? 0 : 1;
}
