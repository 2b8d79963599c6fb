// The decoder and the symbols, against what the compilers and binutils give.

#include <gmock/gmock.h>

#include <array>
#include <cstdio>
#include <sstream>

#include "harness/platform/instruction.h"
#include "harness/platform/symbols.h"

namespace linstress {
namespace {

#ifdef __x86_64__
// The C library has hand-written code for every extension.
TEST(InstructionTest, LengthsAndLocksAreAsObjdumpHasThem) {
  FILE* listing =
      popen("objdump -d -w -j .text $(g++ -print-file-name=libc.so.6)", "r");
  int count = 0;
  for (std::array<char, 512> line{};
       std::fgets(line.data(), line.size(), listing) != nullptr;) {
    std::istringstream fields(line.data());
    std::string address;
    std::string hex;
    std::string text;
    if (!std::getline(fields, address, '\t') ||
        !std::getline(fields, hex, '\t') || !std::getline(fields, text))
      continue;
    std::vector<uint8_t> bytes;
    for (std::istringstream digits(hex); digits >> std::ws, !digits.eof();) {
      unsigned byte = 0;
      digits >> std::hex >> byte;
      bytes.push_back(byte);
    }
    // It joins an fwait to what follows.
    if (bytes[0] == 0x9B) continue;
    const size_t length = bytes.size();
    bytes.resize(32);
    const Instruction instruction = DecodeInstruction(bytes.data());
    ASSERT_EQ(instruction.length, length) << line.data();
    const bool synchronizes =
        text.starts_with("lock") || text.starts_with("syscall") ||
        text.starts_with("xbegin") || text.substr(1).starts_with("fence") ||
        (text.starts_with("xchg") && text.find_first_of("(:") != text.npos);
    ASSERT_EQ(instruction.synchronizes, synchronizes) << line.data();
    ++count;
  }
  pclose(listing);
  EXPECT_GT(count, 100'000);
}
#endif

TEST(SymbolsTest, NamesLoseTheirArgumentsAndResults) {
  const auto shortened = [](const char* function) {
    return SourceFrame{"", 0, function, ""}.QualifiedFunction();
  };
  EXPECT_EQ(
      shortened("std::pair<int, bool> a::B<c::D<1> >::get<long>(long&) const"),
      "a::B::get");
  EXPECT_EQ(shortened("(anonymous namespace)::Ring::operator<<(int)"),
            "Ring::operator<<");
  EXPECT_EQ(shortened("a::f(int)::{lambda(long)#1}::operator()(long) const"),
            "a::f::lambda");
  EXPECT_EQ(shortened("P<int>::operator->() const"), "P::operator->");
  EXPECT_EQ(shortened("operator delete(void*)"), "operator delete");
}

}  // namespace
}  // namespace linstress
