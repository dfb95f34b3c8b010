#include "base/command_line.hpp"

#include <CLI/CLI.hpp>
#include <utility>

#include "base/exit_codes.hpp"
#include "base/text.hpp"

namespace headway {
namespace {

std::string footer_of(const CommandLine::Examples& examples) {
  return "Examples:\n  " + joined(examples, "\n  ");
}

/// CLI11 would say only that a subcommand is required.
std::string explain_failure(const CLI::App* app, const CLI::Error& error) {
  std::string words = app->get_name();
  while (!app->get_subcommands().empty()) {
    app = app->get_subcommands().front();
    words += " " + app->get_name();
  }
  std::vector<std::string> choices;
  for (const CLI::App* choice : app->get_subcommands({})) choices.push_back(choice->get_name());
  const bool lacks_one = !choices.empty() && error.get_name() == "RequiredError";
  return fmt::format("{}: {}\nRun `{} --help` for more.\n", words,
                     lacks_one ? "expected one of " + joined(choices, ", ") : error.what(), words);
}

}  // namespace

CommandLine::Option CommandLine::Option::required() const { return Option(*option_->required()); }

CommandLine::Option CommandLine::Option::needs(Option other) const {
  return Option(*option_->needs(other.option_));
}

CommandLine::Option CommandLine::Option::check(
    std::function<std::string(const std::string&)> find_fault) const {
  return Option(*option_->check(std::move(find_fault)));
}

CommandLine::Option CommandLine::Option::show_default() const {
  return Option(*option_->capture_default_str());
}

tl::expected<void, int> CommandLine::parse(const Program& program, int argc, char** argv,
                                           const std::function<void(const CommandLine&)>& declare) {
  CLI::App app(program.description, program.name);
  declare(CommandLine(app));
  app.footer(footer_of(program.examples) + "\n\nExit codes: " + program.exit_codes);
  app.set_version_flag("--version", program.name + " " + HEADWAY_VERSION,
                       "Print the version and exit");
  app.failure_message(explain_failure);
  try {
    app.parse(argc, argv);
    return {};
  } catch (const CLI::ParseError& error) {
    return tl::unexpected(app.exit(error) == 0 ? kExitSuccess : kExitBadInput);
  }
}

CommandLine CommandLine::command(const std::string& name, const std::string& help,
                                 const Examples& examples, std::function<void()> on_chosen) const {
  return CommandLine(*app_->add_subcommand(name, help)
                          ->footer(footer_of(examples))
                          ->callback(std::move(on_chosen))
                          ->require_subcommand(0, 1));
}

void CommandLine::require_command() const { app_->require_subcommand(1)->fallthrough(); }

CommandLine::Option CommandLine::option(const std::string& names, const std::string& type,
                                        const std::string& help, std::string& value) const {
  return Option(*app_->add_option(names, value, help)->type_name(type));
}

CommandLine::Option CommandLine::option(const std::string& names, const std::string& type,
                                        const std::string& help, double& value) const {
  return Option(*app_->add_option(names, value, help)->type_name(type));
}

CommandLine::Option CommandLine::option(const std::string& names, const std::string& type,
                                        const std::string& help,
                                        std::function<void(const std::string&)> store) const {
  const auto take = [store = std::move(store)](const CLI::results_t& values) {
    store(values.at(0));
    return true;
  };
  return Option(*app_->add_option(names, take, help)->type_name(type));
}

CommandLine::Option CommandLine::count(const std::string& names, const std::string& help,
                                       std::uint64_t& value) const {
  return Option(*app_->add_option(names, value, help)
                     ->type_name("NUMBER")
                     ->check(CLI::Range(std::uint32_t{1}, UINT32_MAX).description("")));
}

CommandLine::Option CommandLine::flag(const std::string& names, const std::string& help,
                                      bool& value) const {
  return Option(*app_->add_flag(names, value, help));
}

CommandLine::Option CommandLine::flag(const std::string& names, const std::string& help,
                                      std::function<void()> on_given) const {
  return Option(*app_->add_flag_callback(names, std::move(on_given), help));
}

}  // namespace headway
