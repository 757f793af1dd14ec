#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench {

struct bad_usage : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct help_shown {};

// A workload's command line. The workload asks for each flag that it has, and then calls done().
// A flag is written `--name value` or `--name=value`, and a list is separated by commas.
class options {
 public:
  options(std::string workload, const std::vector<std::string>& words);

  std::optional<std::string> text(const std::string& flag, const std::string& help);
  double seconds(const std::string& flag, double usual, const std::string& help);

  // Whole numbers from `least` to `most`; 2^10 is accepted for 1024.
  int number(const std::string& flag, int usual, int least, int most, const std::string& help);
  std::vector<int> numbers(const std::string& flag, std::vector<int> usual, int least, int most,
                           const std::string& help);

  // Some of `allowed`, by default those in `usual`.
  std::vector<std::string> choices(const std::string& flag, const std::vector<std::string>& allowed,
                                   std::vector<std::string> usual, const std::string& help);

  // The one word that is not a flag, if there is one. Ask for it last.
  std::optional<std::string> operand(const std::string& name, const std::string& help);

  // Prints the help if it was asked for, and refuses any word that was not used.
  void done();

 private:
  std::optional<std::string> take(const std::string& flag, const std::string& help, const std::string& usual);

  std::string workload_;
  std::vector<std::string> words_;
  std::string help_;
};

}  // namespace bench
