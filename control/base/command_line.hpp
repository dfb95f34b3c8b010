// Declares and parses a command line. CLI11 does the work. It is slow to compile, so only
// command_line.cpp includes it, once for both programs.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace headway {

/// A handle to a program or to one of its commands, while the options are being declared.
class CommandLine {
 public:
  using Examples = std::vector<std::string>;

  struct Program {
    std::string name;
    std::string description;
    Examples examples;
    std::string exit_codes;
  };

  class Option {
   public:
    explicit Option(CLI::Option& option) : option_(&option) {}

    Option required() const;
    Option needs(Option other) const;
    /// `find_fault` returns a message, or the empty text for a good value.
    Option check(std::function<std::string(const std::string&)> find_fault) const;
    /// Has the help show the value that the variable holds now.
    Option show_default() const;

   private:
    CLI::Option* option_;
  };

  /// On `--help`, `--version` or a mistake, it prints and returns the exit code.
  static tl::expected<void, int> parse(const Program& program, int argc, char** argv,
                                       const std::function<void(const CommandLine&)>& declare);

  /// `on_chosen` is called for the innermost command first.
  CommandLine command(const std::string& name, const std::string& help, const Examples& examples,
                      std::function<void()> on_chosen) const;
  /// Exactly one command must follow, and this level's options may come after it.
  void require_command() const;

  // `names` is such as "-o,--output"; a name without a dash is a positional argument. `type` is
  // what the help calls the value.
  Option option(const std::string& names, const std::string& type, const std::string& help,
                std::string& value) const;
  Option option(const std::string& names, const std::string& type, const std::string& help,
                double& value) const;
  Option option(const std::string& names, const std::string& type, const std::string& help,
                std::function<void(const std::string&)> store) const;
  /// An option that takes a positive 32-bit number.
  Option count(const std::string& names, const std::string& help, std::uint64_t& value) const;

  Option flag(const std::string& names, const std::string& help, bool& value) const;
  Option flag(const std::string& names, const std::string& help,
              std::function<void()> on_given) const;

 private:
  explicit CommandLine(CLI::App& app) : app_(&app) {}

  CLI::App* app_;
};

}  // namespace headway
