#include "harness/bodies/free_form/output.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

#include "harness/util/fatal_signals.h"
#include "harness/util/own_files.h"

namespace linstress {
namespace {

int MoveOutOfTheWay(int file) {
  const int moved = fcntl(file, F_DUPFD_CLOEXEC, kFirstSpareFile);
  if (moved < 0) return file;
  close(file);
  return moved;
}

}  // namespace

TestOutput::TestOutput(size_t most_kept)
    : most_kept_(most_kept),
      kept_(MoveOutOfTheWay(memfd_create("output", MFD_CLOEXEC))) {}

TestOutput::~TestOutput() { close(kept_); }

void TestOutput::SendTo(int file) {
  // A thread that was abandoned may have the stream's lock.
  fflush_unlocked(stdout);
  for (int standard = 0; standard < 3; ++standard) {
    if (originals_[standard] < 0)
      originals_[standard] = MoveOutOfTheWay(dup(standard));
  }
  const int nowhere = open("/dev/null", O_RDWR);
  dup2(nowhere, STDIN_FILENO);
  dup2(file >= 0 ? file : nowhere, STDOUT_FILENO);
  // A sanitizer's report must get out.
  if (!kSanitized) dup2(STDOUT_FILENO, STDERR_FILENO);
  close(nowhere);
}

void TestOutput::Discard() {
  if (!std::exchange(discards_, true)) SendTo(-1);
}

void TestOutput::Keep() {
  discards_ = false;
  SendTo(kept_);
  if (ftruncate(kept_, 0) == 0) lseek(kept_, 0, SEEK_SET);
  // Its lines then come in order with those of standard error.
  static std::array<char, BUFSIZ> buffer;
  setvbuf(stdout, buffer.data(), _IOLBF, buffer.size());
}

void TestOutput::Restore() {
  fflush_unlocked(stdout);
  for (int standard = 0; standard < 3; ++standard)
    dup2(originals_[standard], standard);
}

std::string TestOutput::Kept() const {
  // A daemon closes all files but its first three.
  const int file = fcntl(kept_, F_GETFD) >= 0 ? kept_ : STDOUT_FILENO;
  const off_t size = std::max<off_t>(lseek(file, 0, SEEK_END), 0);
  std::string text(std::min<size_t>(size, most_kept_), '\0');
  const off_t start = size - static_cast<off_t>(text.size());
  text.resize(
      std::max<ssize_t>(pread(file, text.data(), text.size(), start), 0));
  return text;
}

}  // namespace linstress
