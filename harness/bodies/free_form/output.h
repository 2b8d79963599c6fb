// Takes what a test prints. It is thrown away, but for the one execution that
// is being explained.

#ifndef LINSTRESS_HARNESS_BODIES_FREE_FORM_OUTPUT_H_
#define LINSTRESS_HARNESS_BODIES_FREE_FORM_OUTPUT_H_

#include <array>
#include <string>

namespace linstress {

class TestOutput {
 public:
  // A fork shares what is kept with the process that made this.
  explicit TestOutput(size_t most_kept = size_t{1} << 20);
  TestOutput(const TestOutput&) = delete;
  TestOutput& operator=(const TestOutput&) = delete;
  ~TestOutput();

  // Call one of these before each execution. Standard input is then empty.
  void Discard();
  void Keep();
  // Gives the process its own files back.
  void Restore();
  // Returns the end of what was last kept.
  std::string Kept() const;

 private:
  void SendTo(int file);

  bool discards_ = false;
  const size_t most_kept_;
  const int kept_;
  // These are copies of the process's first three files, once they are
  // replaced.
  std::array<int, 3> originals_ = {-1, -1, -1};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_FREE_FORM_OUTPUT_H_
