// The state file: an SQLite database with one table of text records.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>

struct sqlite3;

namespace headway {

struct RecordKey {
  std::string kind;
  std::string name;

  auto operator<=>(const RecordKey&) const = default;
};

using StoredRecords = std::map<RecordKey, std::string>;

/// Rewrites the records of one format as those of the next. Throws if it cannot.
using Migration = void (*)(StoredRecords& records);

/// Format 2 only adds to format 1: fractions of a second, delays, and handover and probe options.
inline void keep_records(StoredRecords& /*records*/) {}

/// The first step leads from format 1 to 2, and so on. Add a step for any change that an older
/// Headway would misread.
inline constexpr std::array<Migration, 1> kMigrations{keep_records};
inline constexpr int kStateFormatVersion = 1 + kMigrations.size();

class DatabaseError : public std::runtime_error {
 public:
  enum class Kind : std::uint8_t {
    kDamaged,
    kNotOurs,  ///< The file is too new, cannot be migrated, or is in use by another daemon.
    kPassing,  ///< The fault may clear by itself, as a full disk does.
  };

  DatabaseError(Kind kind, const std::string& message) : runtime_error(message), kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// Every operation that fails throws DatabaseError.
class Database {
 public:
  /// Writes to one transaction, which is on disk when commit() returns, or else is undone.
  class Transaction {
   public:
    explicit Transaction(Database& database);
    Transaction(const Transaction&) = delete;
    Transaction& operator=(const Transaction&) = delete;
    ~Transaction();

    void put(const RecordKey& key, const std::string& value);
    void erase(const RecordKey& key);
    void commit();

   private:
    struct Statements;
    void write_migrated(const StoredRecords& records);
    void roll_back();

    Database& database_;
    std::unique_ptr<Statements> statements_;
  };

  /// Makes the folder and an empty file if they are missing, and keeps other daemons out.
  explicit Database(const std::filesystem::path& file,
                    std::span<const Migration> migrations = kMigrations);

  /// Fills an empty map with the records, in the current format. A file of an older format stays
  /// as it is until the next transaction, which replaces all its records. If the file is damaged,
  /// read() throws after it has added the records that are intact.
  void read(StoredRecords& records);
  /// Whether the file has been deleted or renamed since it was opened.
  bool has_moved() const;

 private:
  std::int64_t current_format() const { return 1 + std::ssize(migrations_); }
  void migrate(StoredRecords& records) const;

  std::span<const Migration> migrations_;
  std::unique_ptr<FILE, int (*)(FILE*)> lock_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
  bool is_empty_ = false;
  std::int64_t file_format_ = 0;
  /// The migrated records of an older file, until a transaction has committed them.
  std::optional<StoredRecords> migrated_;
};

}  // namespace headway
