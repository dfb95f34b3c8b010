// The state file. The input is the file itself if it begins as one does. If not, each line is a
// kind of record, a space and a value, which are stored with the right checksum for a daemon to
// start from.
#include <sqlite3.h>

#include <nlohmann/json.hpp>
#include <ranges>

#include "daemon.hpp"
#include "store/records.hpp"

namespace headway::test {
namespace {

/// Whatever a damaged file gives is written to a sound one.
void open_file(Input content) {
  const std::filesystem::path path = FuzzedDaemon::clear_state();
  save_file(path, content);
  std::optional<StateFile> file;
  try {
    file.emplace(path);
  } catch (const std::runtime_error& error) {
    return require(std::string_view(error.what()).find("from a newer Headway") != std::string::npos,
                   error.what());
  }
  file->change({{{"steer", "new"}, [] { return "{}"; }}});
  require(file->save().has_value(), "nothing can be saved");
  const std::size_t records = file->records().size();
  require(file.emplace(path).records().size() == records, "records are lost");
}

void start_from(std::string_view text) {
  Records records;
  for (const auto part : std::views::split(text, '\n')) {
    const std::string line(part.begin(), part.end());
    const std::size_t space = line.find(' ');
    // That is the library's to find, and an exception is slow under ASan.
    if (!nlohmann::json::accept(line.substr(space + 1))) return;
    records[{line.substr(0, space), std::to_string(records.size())}] = [=] {
      return line.substr(space + 1);
    };
  }
  // A start takes as long as a hundred readings, and few mutations leave every record readable.
  std::size_t readable = 0;
  const auto count = [&](const auto&...) { ++readable; };
  read_records(records, {count, count, count, count, count, count});
  if (readable != records.size()) return;
  {
    StateFile file(FuzzedDaemon::clear_state());
    file.change(records);
    require(file.save().has_value(), "nothing can be saved");
  }
  FuzzedDaemon daemon;
  daemon.forward_some();
  daemon.show_all();
}

void fuzz_state(Input input) {
  if (text_of(input).starts_with("SQLite")) return open_file(input);
  start_from(text_of(input));
}

std::vector<Bytes> state_seeds() {
  const Scratch folder;
  const std::string dump(text_of(load_file(HEADWAY_SOURCE_DIR "/tests/unit/state-format-1.sql")));
  sqlite3* connection = nullptr;
  sqlite3_open((folder / "state.db").c_str(), &connection);
  sqlite3_exec(connection, ("PRAGMA page_size = 512;" + dump).c_str(), nullptr, nullptr, nullptr);
  sqlite3_close(connection);

  std::map<RecordKey, std::string> records;
  Database(folder / "state.db").read(records);
  require(!records.empty(), "the seed has no records");
  records[{"flow_steer", ""}] =
      R"({"match":{"dscp":[0],"ports":[{"first":1,"last":7000}],"prefix":"2001:db8:7::/48","protocol":17,)"
      R"("source":"::/0"},"policy":{"color":100,"endpoint":"2001:db8:e::1"},"position":1})";
  records[{"policy", "format 2"}] =
      R"({"handover":{"hold":"0.15","margin":0},"probe":{"is_on":true,"interval":"0.01","mode":1,)"
      R"("return_segments":["fc00::2"]},"policy":{"color":7,"endpoint":"2001:db8:e::1"},)"
      R"("paths":[{"path":{"delay":"0.04","lists":[{"segments":["fc00:0:1::"]}],)"
      R"("schedules":[{"start":"5.5","extent":"0.25","recurrence":{"period":"0.5"}}]}}]})";
  std::vector<Bytes> seeds = {load_file(folder / "state.db")};
  std::string all;
  for (auto [key, value] : records) {
    // Its lists are to be usable.
    if (const auto at = value.find("unsupported"); at != std::string::npos) value[at] = '_';
    const std::string line = fmt::format("{} {}", key.kind, value);
    seeds.push_back(bytes_of(line));
    all += (all.empty() ? "" : "\n") + line;
  }
  seeds.push_back(bytes_of(all));
  return seeds;
}

}  // namespace

const FuzzTarget kStateTarget{"state", fuzz_state, state_seeds};

}  // namespace headway::test
