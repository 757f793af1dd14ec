// A key-value server on the loopback address. usage: kv_server [PORT]
//
// Each line is one command, and gets one line in reply:
//
//   GET KEY...                  the values at one instant, with - for a key that is missing
//   SET KEY VALUE [KEY VALUE]   sets all of them or none
//   PUSH LIST VALUE...          appends the values
//   POP MILLISECONDS LIST...    waits for the first of the lists to have a value, and takes it

#include <estm/asio.hpp>
#include <estm/estm.hpp>

#include <poll.h>

#include <boost/asio/buffer.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>

#include <charconv>
#include <chrono>
#include <cstdint>
#include <iostream>
#include <iterator>
#include <memory>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

namespace {

namespace asio = boost::asio;
using asio::use_awaitable;
using asio::ip::tcp;
using estm::transaction;
using words = std::vector<std::string>;

constexpr std::size_t longest_line = 4096;
constexpr std::size_t most_lines_ahead = 64;

estm::map<std::string, std::string> values;
estm::map<std::string, estm::deque<std::string>> lists;

struct client {
  explicit client(tcp::socket connected) : socket(std::move(connected)) {}

  // The reader may not have seen the end yet, so this asks the system too.
  bool has_gone(transaction& tx) {
    pollfd watched{socket.native_handle(), POLLRDHUP, 0};
    return lines.closed(tx) || poll(&watched, 1, 0) > 0;
  }

  tcp::socket socket;
  estm::queue<std::optional<std::string>> lines{estm::capacity{most_lines_ahead}};  // Empty for one that was too long.
};

template <std::unsigned_integral Number>
std::optional<Number> number_in(const std::string& text) {
  Number value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

std::string pop(transaction& tx, client& from, const words& line, std::chrono::steady_clock::time_point end) {
  if (from.has_gone(tx)) return "ERROR the connection is closed";
  for (auto name = line.begin() + 2; name != line.end(); ++name) {
    if (!lists.contains(tx, *name)) continue;
    estm::deque<std::string>& list = lists.at(tx, *name);
    const std::string reply = "OK " + *name + ' ' + list.ro(tx).front();
    list.pop_front(tx);
    if (list.empty(tx)) lists.erase(tx, *name);
    return reply;
  }
  // The reader stops at a full queue, and would then miss the end of the connection.
  if (from.lines.test_size(tx, [](std::size_t ahead) { return ahead == most_lines_ahead; })) {
    return "ERROR too many commands wait behind this one";
  }
  estm::retry_until(tx, end);  // Sleeps on all that was read above: the lists, and the connection.
  return "TIMEOUT";
}

std::string execute(transaction& tx, client& from, const words& line, std::chrono::steady_clock::time_point start) {
  const std::string verb = line.empty() ? "" : line[0];
  std::string reply = "OK";
  if (verb == "GET" && line.size() >= 2) {
    const auto all = values.ro(tx);
    for (std::size_t i = 1; i != line.size(); ++i) reply += ' ' + (all.contains(line[i]) ? all.at(line[i]) : "-");
  } else if (verb == "SET" && line.size() >= 3 && line.size() % 2 == 1) {
    for (std::size_t i = 1; i != line.size(); i += 2) values.insert_or_assign(tx, line[i], line[i + 1]);
  } else if (verb == "PUSH" && line.size() >= 3) {
    for (std::size_t i = 2; i != line.size(); ++i) lists.rw(tx)[line[1]].push_back(line[i]);
  } else if (verb == "POP" && line.size() >= 3 && number_in<std::uint32_t>(line[1])) {
    return pop(tx, from, line, start + std::chrono::milliseconds(*number_in<std::uint32_t>(line[1])));
  } else {
    return "ERROR use GET KEY..., SET KEY VALUE..., PUSH LIST VALUE... or POP MILLISECONDS LIST...";
  }
  return reply;
}

// It goes on reading while a command waits, and so notices a client that leaves.
asio::awaitable<void> read_lines(std::shared_ptr<client> from) {
  std::string buffer;
  for (bool is_too_long = false;;) {
    boost::system::error_code error;
    const std::size_t length = co_await asio::async_read_until(from->socket, asio::dynamic_buffer(buffer, longest_line),
                                                               '\n', asio::redirect_error(use_awaitable, error));
    if (error == asio::error::not_found) {
      is_too_long = true;
      buffer.clear();
      continue;
    }
    if (error) co_return;
    const auto line = std::exchange(is_too_long, false) ? std::nullopt : std::optional(buffer.substr(0, length));
    buffer.erase(0, length);
    const auto push = [&](transaction& tx) { from->lines.push(tx, line); };
    co_await estm::async_atomically(from->socket.get_executor(), push, use_awaitable);
  }
}

// It ends with an exception: queue_closed, or an error of the socket.
asio::awaitable<void> answer_lines(std::shared_ptr<client> from) {
  const auto executor = from->socket.get_executor();
  const auto next_line = [&](transaction& tx) { return from->lines.pop(tx); };
  for (;;) {
    const std::optional<std::string> text = co_await estm::async_atomically(executor, next_line, use_awaitable);
    std::istringstream stream(text.value_or(""));
    const words line(std::istream_iterator<std::string>(stream), {});
    const auto command = [&, start = std::chrono::steady_clock::now()](transaction& tx) {
      return execute(tx, *from, line, start);
    };
    std::string reply = "ERROR the line is too long";
    if (text) reply = co_await estm::async_atomically(executor, command, use_awaitable);
    reply += '\n';
    co_await asio::async_write(from->socket, asio::buffer(reply), use_awaitable);
  }
}

asio::awaitable<void> accept_clients(tcp::acceptor& acceptor) {
  for (;;) {
    boost::system::error_code error;
    tcp::socket socket = co_await acceptor.async_accept(asio::redirect_error(use_awaitable, error));
    if (error) {  // Such as too many open files, which passes.
      asio::steady_timer pause(acceptor.get_executor(), std::chrono::milliseconds(100));
      co_await pause.async_wait(use_awaitable);
      continue;
    }
    const auto joined = std::make_shared<client>(std::move(socket));
    const auto close = [joined](const std::exception_ptr& /*why*/) { joined->lines.close(); };
    asio::co_spawn(acceptor.get_executor(), read_lines(joined), close);
    asio::co_spawn(acceptor.get_executor(), answer_lines(joined), close);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const auto port = number_in<std::uint16_t>(argc > 1 ? argv[1] : "0");
  if (!port || argc > 2) throw std::invalid_argument("usage: kv_server [PORT], with a port from 0 to 65535");
  asio::io_context loop;
  tcp::acceptor acceptor(loop, {asio::ip::address_v4::loopback(), *port});
  asio::signal_set signals(loop, SIGINT, SIGTERM);
  signals.async_wait([&](const boost::system::error_code& /*error*/, int /*signal*/) { loop.stop(); });
  asio::co_spawn(loop, accept_clients(acceptor), [](const std::exception_ptr& why) { std::rethrow_exception(why); });
  std::cout << "listening on " << acceptor.local_endpoint() << '\n' << std::flush;
  loop.run();
} catch (const std::exception& error) {
  std::cerr << "kv_server: " << error.what() << '\n';
  return 1;
}
