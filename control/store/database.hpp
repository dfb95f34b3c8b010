// The state file: an SQLite database with one table of text records.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

struct sqlite3;

namespace headway {

/// Raise it for any change that an older version would misread, and migrate in Database's
/// constructor.
inline constexpr int kStateFormatVersion = 1;

struct RecordKey {
  std::string kind;
  std::string name;

  auto operator<=>(const RecordKey&) const = default;
};

class DatabaseError : public std::runtime_error {
 public:
  enum class Kind : std::uint8_t {
    kDamaged,
    kNotOurs,  ///< It is from a newer version, or another daemon has it.
    kPassing,  ///< A full disk, say.
  };

  DatabaseError(Kind kind, const std::string& message) : runtime_error(message), kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// All that can fail throws DatabaseError.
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
    Database& database_;
    std::unique_ptr<Statements> statements_;
  };

  /// Makes the folder and an empty file if they are missing, and keeps other daemons out.
  explicit Database(const std::filesystem::path& file);

  /// If the file is damaged, this throws after it has added the records that are intact.
  void read(std::map<RecordKey, std::string>& records);
  /// Whether the file has been deleted or renamed since it was opened.
  bool has_moved() const;

 private:
  std::unique_ptr<FILE, int (*)(FILE*)> lock_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
  bool is_empty_ = false;
};

}  // namespace headway
