// Keeps a search in a file as it runs, so that it can go on after it has been
// stopped or killed, and so that shards can be merged.

#ifndef LINSTRESS_HARNESS_VERIFY_STORED_SEARCH_H_
#define LINSTRESS_HARNESS_VERIFY_STORED_SEARCH_H_

#include <filesystem>
#include <string>

#include "harness/util/process.h"
#include "harness/verify/search_record.h"
#include "harness/verify/verifier.h"

namespace linstress {

class StoredSearch {
 public:
  // The file goes below the output folder `out`. Its name depends on what the
  // job asks for, so different searches may share a folder. A merge reads it
  // only if it `is_shard`, which it may be even as the only one.
  StoredSearch(const VerifyJob& job, const std::filesystem::path& out,
               bool is_shard);

  // Reads the file, if there is one. Returns a sentence on what will come of
  // it, or nothing if there is none.
  absl::StatusOr<std::string> Open();
  // Runs the job from where the file left off.
  absl::StatusOr<VerifyResult> Run(VerifyJob job);
  // Stores how that run ended. Call it once a failure has its bundle.
  absl::Status Close(const VerifyResult& result);
  void Remove() const;

  const SearchRecord& record() const { return record_; }
  const std::filesystem::path& path() const { return path_; }

 private:
  absl::Status Write();

  const std::filesystem::path out_;
  const bool had_out_;
  const bool is_shard_;
  SearchRecord record_;
  std::filesystem::path path_;
  Stopwatch since_written_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_STORED_SEARCH_H_
