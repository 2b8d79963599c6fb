#include "harness/util/source.h"

#include "harness/testing/support.h"

namespace linstress {
namespace {

TEST(SourceTest, IsFoundWhenAnotherBuildCompiledIt) {
  namespace fs = std::filesystem;
  const fs::path from_build =
      fs::relative(SourcePath("harness/util/source_test.cc"),
                   fs::canonical("/proc/self/exe").parent_path());
  for (const char* folder : {"", "/a/build/that/is/gone/"}) {
    EXPECT_THAT(ReadAround(folder + from_build.string(), 1, 0).lines,
                testing::ElementsAre("#include \"harness/util/source.h\""))
        << folder;
  }
}

}  // namespace
}  // namespace linstress
