// Keeps the state file equal to a set of records, through a full disk, damage or deletion. It has
// every record in memory, so it can always write the file anew. One thread at a time may use it.
#pragma once

#include <functional>
#include <set>

#include "base/expected.hpp"
#include "store/database.hpp"

namespace headway {

/// Returns a record's value. The function runs on the writer's thread, so it must own its data.
using Encode = std::function<std::string()>;
/// An empty function stands for a record that is to be erased.
using Records = std::map<RecordKey, Encode>;

class StateFile {
 public:
  /// Reads the intact records. Throws only if the file is too new, cannot be migrated, or is in use
  /// by another daemon.
  explicit StateFile(std::filesystem::path path,
                     std::span<const Migration> migrations = kMigrations);

  const std::filesystem::path& path() const { return path_; }
  const Records& records() const { return records_; }
  std::size_t unsaved() const { return unsaved_.size(); }

  void change(Records changes);
  /// After an error, a later call writes what this one could not.
  Expected<> save();

  /// What became of a damaged file, if one has been found since the last call.
  std::optional<std::string> take_damage_report();

 private:
  void write();
  void set_aside(const std::string& fault);

  std::filesystem::path path_;
  std::span<const Migration> migrations_;
  std::optional<Database> database_;
  /// Why the file has to be set aside before anything is written.
  std::optional<std::string> damage_;
  std::optional<std::string> damage_report_;
  Records records_;
  std::set<RecordKey> unsaved_;
};

}  // namespace headway
