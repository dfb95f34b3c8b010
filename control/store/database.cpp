#include "store/database.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <limits>
#include <system_error>

namespace headway {
namespace {

namespace fs = std::filesystem;
using Fault = DatabaseError::Kind;

constexpr int kBusyMilliseconds = 5000;
/// How many tries in a row it may take to get past broken pages.
constexpr int kMaxSkips = 4096;

[[noreturn]] void throw_errno() {
  throw DatabaseError(Fault::kPassing, std::generic_category().message(errno));
}

void check(sqlite3* connection, int result) {
  if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) return;
  // SQLITE_ERROR means that our statements do not fit the file's tables.
  const bool damaged =
      result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR;
  throw DatabaseError(damaged ? Fault::kDamaged : Fault::kPassing, sqlite3_errmsg(connection));
}

void execute(sqlite3* connection, const std::string& sql) {
  check(connection, sqlite3_exec(connection, sql.c_str(), nullptr, nullptr, nullptr));
}

class Statement {
 public:
  Statement(sqlite3* connection, const char* sql) : connection_(connection) {
    check(connection, sqlite3_prepare_v2(connection, sql, -1, &statement_, nullptr));
  }
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;
  ~Statement() { sqlite3_finalize(statement_); }

  /// Returns whether there is another row.
  bool next() {
    const int result = sqlite3_step(statement_);
    check(connection_, result);
    return result == SQLITE_ROW;
  }

  void run(std::initializer_list<std::string_view> parameters) {
    int position = 0;
    for (const std::string_view text : parameters) {
      check(connection_, sqlite3_bind_text64(statement_, ++position, text.data(), text.size(),
                                             SQLITE_STATIC, SQLITE_UTF8));
    }
    next();
    sqlite3_reset(statement_);
  }

  std::int64_t number(int column) const { return sqlite3_column_int64(statement_, column); }
  std::string text(int column) const {
    const auto* octets = reinterpret_cast<const char*>(sqlite3_column_text(statement_, column));
    return octets != nullptr ? octets : "";
  }

 private:
  sqlite3* connection_;
  sqlite3_stmt* statement_ = nullptr;
};

std::int64_t query_number(sqlite3* connection, const char* sql) {
  Statement statement(connection, sql);
  statement.next();
  return statement.number(0);
}

/// 64-bit FNV-1a. SQLite checks its own structure but not the values, and a changed digit would
/// send traffic to another SID.
std::string checksum(const RecordKey& key, std::string_view value) {
  std::uint64_t hash = 0xcbf2'9ce4'8422'2325;
  for (const std::string_view part :
       {std::string_view(key.kind), std::string_view(key.name), value}) {
    for (const char c : part) hash = (hash ^ static_cast<std::uint8_t>(c)) * 0x100'0000'01b3;
  }
  return fmt::format("{:016x}", hash);
}

struct Scan {
  std::int64_t last_row = 0;
  /// How often rows were skipped since the last intact record.
  int skips = 0;
  bool saw_wrong_checksum = false;
};

void read_rows(sqlite3* connection, Scan& scan, StoredRecords& records) {
  const auto sql = fmt::format(
      "SELECT kind, name, value, checksum, rowid FROM records WHERE rowid > {}", scan.last_row);
  for (Statement rows(connection, sql.c_str()); rows.next();) {
    RecordKey key{rows.text(0), rows.text(1)};
    std::string value = rows.text(2);
    if (rows.text(3) != checksum(key, value)) {
      scan.saw_wrong_checksum = true;
    } else if (records.emplace(std::move(key), std::move(value)).second) {
      scan.last_row = std::min(rows.number(4), std::numeric_limits<std::int64_t>::max() / 2);
      scan.skips = 0;
    }
  }
}

}  // namespace

Database::Database(const fs::path& file, std::span<const Migration> migrations)
    : migrations_(migrations), lock_(nullptr, std::fclose), connection_(nullptr, sqlite3_close) {
  std::error_code error;
  if (fs::create_directories(file.parent_path(), error)) {
    fs::permissions(file.parent_path(), fs::perms::owner_all, error);
  }
  if (error) throw DatabaseError(Fault::kPassing, error.message());
  lock_.reset(std::fopen(file.parent_path().c_str(), "re"));
  if (!lock_) throw_errno();
  if (flock(fileno(lock_.get()), LOCK_EX | LOCK_NB) != 0) {
    throw DatabaseError(Fault::kNotOurs,
                        "another headwayd is using it; give each its own state_dir");
  }
  // SQLite, or a restore, may leave the file world-readable. The journal inherits this mode.
  const int created = open(file.c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
  if (created < 0) throw_errno();
  fchmod(created, S_IRUSR | S_IWUSR);
  close(created);

  sqlite3* connection = nullptr;
  const int result = sqlite3_open_v2(file.c_str(), &connection, SQLITE_OPEN_READWRITE, nullptr);
  connection_.reset(connection);
  check(connection, result);
  sqlite3_busy_timeout(connection, kBusyMilliseconds);
  // A newer version may keep a write-ahead log, which closing would merge into the file.
  sqlite3_db_config(connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);

  // With a writable schema, SQLite reads a truncated file as far as it goes.
  sqlite3_db_config(connection, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);

  const std::int64_t version = query_number(connection, "PRAGMA user_version");
  if (version > current_format()) {
    throw DatabaseError(
        Fault::kNotOurs,
        fmt::format("it has format {}, from a newer Headway, and this one reads up to {}; run the "
                    "newer one, or move the file away to start without it",
                    version, current_format()));
  }
  is_empty_ = query_number(connection, "SELECT count(*) FROM sqlite_schema") == 0;
  if (!is_empty_ && version < 1) {
    throw DatabaseError(Fault::kDamaged, "it has no format version");
  }
  file_format_ = is_empty_ ? current_format() : version;
  // Unlike a write-ahead log, this journal needs no free space for the file to be read.
  execute(connection, "PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL");
}

void Database::read(StoredRecords& records) {
  if (is_empty_) return;
  Scan scan;
  std::optional<DatabaseError> fault;
  for (; scan.skips < kMaxSkips; scan.last_row += 1 + scan.skips++ / 16) {
    try {
      read_rows(connection_.get(), scan, records);
      break;
    } catch (const DatabaseError& error) {
      fault = error;
      if (error.kind() != Fault::kDamaged) break;
    }
  }
  // Records that are salvaged go into a new file, so they need the current format too.
  migrate(records);
  if (scan.saw_wrong_checksum) {
    throw DatabaseError(Fault::kDamaged, "a record has a wrong checksum");
  }
  if (fault) throw DatabaseError(*fault);
  Statement structure(connection_.get(), "PRAGMA integrity_check(1)");
  if (!structure.next() || structure.text(0) != "ok") {
    throw DatabaseError(Fault::kDamaged, "its structure is broken");
  }
  if (file_format_ != current_format()) migrated_ = records;
}

void Database::migrate(StoredRecords& records) const {
  for (std::int64_t format = file_format_; format < current_format(); ++format) {
    try {
      migrations_[static_cast<std::size_t>(format - 1)](records);
    } catch (const std::exception& error) {
      throw DatabaseError(Fault::kNotOurs,
                          fmt::format("it cannot be migrated from format {} to {}: {}; run the "
                                      "older Headway, or move the file away to start without it",
                                      format, format + 1, error.what()));
    }
  }
}

bool Database::has_moved() const {
  int moved = 0;
  sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_HAS_MOVED, &moved);
  return moved != 0;
}

struct Database::Transaction::Statements {
  explicit Statements(sqlite3* connection)
      : put(connection, "REPLACE INTO records VALUES (?, ?, ?, ?)"),
        erase(connection, "DELETE FROM records WHERE kind = ? AND name = ?") {}

  Statement put;
  Statement erase;
};

Database::Transaction::Transaction(Database& database) : database_(database) {
  sqlite3* connection = database.connection_.get();
  if (database.is_empty_) {
    try {
      execute(connection,
              fmt::format("BEGIN; CREATE TABLE records (kind TEXT, name TEXT, value TEXT, "
                          "checksum TEXT, PRIMARY KEY (kind, name)); "
                          "PRAGMA user_version = {}; COMMIT",
                          database.current_format()));
    } catch (const DatabaseError&) {
      roll_back();
      throw;
    }
    database.is_empty_ = false;
  }
  if (database.file_format_ != database.current_format() && !database.migrated_) {
    throw DatabaseError(Fault::kDamaged, "a file of an older format has taken its place");
  }
  statements_ = std::make_unique<Statements>(connection);
  execute(connection, "BEGIN IMMEDIATE");
  try {
    if (database.migrated_) write_migrated(*database.migrated_);
  } catch (const DatabaseError&) {
    roll_back();
    throw;
  }
}

void Database::Transaction::write_migrated(const StoredRecords& records) {
  execute(database_.connection_.get(),
          fmt::format("DELETE FROM records; PRAGMA user_version = {}", database_.current_format()));
  for (const auto& [key, value] : records) put(key, value);
}

Database::Transaction::~Transaction() { roll_back(); }

void Database::Transaction::roll_back() {
  statements_.reset();
  // After a commit there is nothing to undo, and ROLLBACK fails without harm.
  sqlite3_exec(database_.connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

void Database::Transaction::put(const RecordKey& key, const std::string& value) {
  statements_->put.run({key.kind, key.name, value, checksum(key, value)});
}

void Database::Transaction::erase(const RecordKey& key) {
  statements_->erase.run({key.kind, key.name});
}

void Database::Transaction::commit() {
  execute(database_.connection_.get(), "COMMIT");
  database_.file_format_ = database_.current_format();
  database_.migrated_.reset();
}

}  // namespace headway
