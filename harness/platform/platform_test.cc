// The decoder and the symbols, against what the compilers and binutils give.

#include <dlfcn.h>
#include <gmock/gmock.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <sstream>
#include <thread>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "harness/platform/idle_rounds.h"
#include "harness/platform/instruction.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/symbols.h"
#include "harness/platform/synchronization_scan.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

#ifdef __x86_64__
// The C library has hand-written code for every extension.
TEST(InstructionTest, LengthsAndLocksAreAsObjdumpHasThem) {
  FILE* listing =
      popen("objdump -d -w -j .text $(g++ -print-file-name=libc.so.6)", "r");
  int count = 0;
  int unknown = 0;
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
    if (!instruction.known()) {
      ASSERT_TRUE(instruction.may_synchronize) << line.data();
      ++unknown;
      continue;
    }
    ASSERT_EQ(instruction.length, length) << line.data();
    const bool synchronizes =
        text.starts_with("lock") || text.starts_with("syscall") ||
        text.starts_with("xbegin") || text.substr(1).starts_with("fence") ||
        (text.starts_with("xchg") && text.find_first_of("(:") != text.npos);
    ASSERT_EQ(instruction.may_synchronize, synchronizes) << line.data();
    ++count;
  }
  pclose(listing);
  EXPECT_GT(count, 100'000);
  // Capstone 4 lacks some of AVX-512, and the instructions of shadow stacks.
  EXPECT_LT(unknown, count / 100);
}

Instruction Decoded(std::vector<uint8_t> bytes) {
  bytes.resize(32);
  return DecodeInstruction(bytes.data());
}

TEST(InstructionTest, TellsPrivateMemoryFromShared) {
  using enum Instruction::Memory;
  EXPECT_EQ(Decoded({0x48, 0x8B, 0x07}).memory, kOther);  // mov (%rdi),%rax
  EXPECT_EQ(Decoded({0x48, 0x8D, 0x07}).memory, kNone);   // lea (%rdi),%rax
  EXPECT_EQ(Decoded({0x0F, 0x18, 0x0F}).memory, kNone);   // prefetcht0 (%rdi)
  EXPECT_EQ(Decoded({0x0F, 0x1F, 0x00}).memory, kNone);   // nopl (%rax)
  EXPECT_EQ(Decoded({0x8B, 0x04, 0x24}).memory, kStack);  // mov (%rsp),%eax
  EXPECT_EQ(Decoded({0x8B, 0x45, 0xFC}).memory, kFrame);  // mov -4(%rbp),%eax
  EXPECT_EQ(Decoded({0x64, 0x8B, 0x00}).memory,
            kThread);                                     // mov %fs:(%rax),%eax
  EXPECT_EQ(Decoded({0xF3, 0x48, 0xAB}).memory, kOther);  // rep stosq
  // These load and store a vector at a fixed address.
  EXPECT_EQ(Decoded({0x0F, 0x28, 0x05}).memory, kConstant);
  EXPECT_EQ(Decoded({0x0F, 0x29, 0x05}).memory, kOther);
  EXPECT_TRUE(Decoded({0x48, 0x89, 0xE5}).sets_frame_pointer);
  EXPECT_TRUE(Decoded({0xF3, 0x0F, 0x1E, 0xFA}).marks_branch_target);
}

TEST(InstructionTest, AnElidedLockSynchronizes) {
  EXPECT_TRUE(Decoded({0xF2, 0xF0, 0xFF, 0x07}).may_synchronize);
  EXPECT_TRUE(Decoded({0xF0, 0xF2, 0xFF, 0x07}).may_synchronize);
}

TEST(InstructionTest, AWalkEndsAtUnknownBytesWhichMaySynchronize) {
  // The second byte is no instruction in 64-bit mode, and the others are nops.
  const std::array<uint8_t, 32> bytes = {0x90, 0x06, 0x90, 0x90};
  std::vector<bool> seen;
  AnyInstruction({&bytes[0], &bytes[4]},
                 [&](const uint8_t* /*at*/, const Instruction& instruction) {
                   seen.push_back(instruction.may_synchronize);
                   return false;
                 });
  EXPECT_THAT(seen, ElementsAre(false, true));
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
  EXPECT_EQ(shortened("f()::$_4::operator()() const"), "f::lambda");
  EXPECT_EQ(shortened("P<int>::operator->() const"), "P::operator->");
  EXPECT_EQ(shortened("operator delete(void*)"), "operator delete");
}

// Builds a shared library in an empty folder, and loads it. The library stays
// loaded, since the scan remembers functions by their addresses.
class LibraryTest : public ShellTest {
 protected:
  bool Has(const std::string& compiler) const {
    return Shell("command -v " + compiler).code == 0;
  }

  // `script` must make library.so. Returns null if that fails.
  void* BuildAndFind(const std::string& script, const char* symbol) {
    const Ran ran = Shell(script + " && printf %s \"$PWD\"");
    EXPECT_EQ(ran.code, 0) << ran.err;
    library_ = dlopen((ran.out + "/library.so").c_str(), RTLD_LAZY);
    return Find(symbol);
  }
  void* Find(const char* symbol) const {
    return library_ != nullptr ? dlsym(library_, symbol) : nullptr;
  }

 private:
  void* library_ = nullptr;
};

[[gnu::noinline]] Code ReturnAddress() { return __builtin_return_address(0); }

class FramesTest : public LibraryTest {
 protected:
  // Returns the address of a call that is inlined twice over in a lambda.
  Code InlinedCall(const std::string& compile,
                   const std::string& afterwards = "true") {
    Write("inner.h", R"(using Probe = const void* (*)();
      template <typename T> struct Box {
        [[gnu::always_inline]] static T Inner(Probe probe) {
          T volatile code = probe();
          return code;
        }
      };)");
    Write("outer.cc", R"(#include "inner.h"
      namespace space {
      [[gnu::always_inline]] inline const void* Middle(Probe probe) {
        { const void* code = Box<const void*>::Inner(probe); return code; }
      }
      }
      extern "C" const void* Outer(Probe probe) {
        return [](Probe given) __attribute__((noinline)) {
          return space::Middle(given);
        }(probe);
      })");
    const auto outer = reinterpret_cast<Code (*)(Code(*)())>(BuildAndFind(
        compile +
            " -fPIC -c outer.cc && g++ -shared outer.o -o library.so && " +
            afterwards,
        "Outer"));
    return outer != nullptr ? outer(ReturnAddress) : nullptr;
  }

  static void ExpectEveryFrame(Code call) {
    const std::vector<SourceFrame> frames = FramesAt(call);
    ASSERT_EQ(frames.size(), 3);
    EXPECT_EQ(frames[0].Site(), "inner.h:4");
    EXPECT_EQ(frames[0].QualifiedFunction(), "Box::Inner");
    EXPECT_EQ(frames[1].Site(), "outer.cc:4");
    EXPECT_EQ(frames[1].QualifiedFunction(), "space::Middle");
    EXPECT_EQ(frames[2].Site(), "outer.cc:9");
    EXPECT_THAT(frames[2].function, HasSubstr("operator()"));
    EXPECT_EQ(frames[2].QualifiedFunction(), "Outer::lambda");
    for (const SourceFrame& frame : frames) {
      EXPECT_EQ(frame.module, "library.so");
      EXPECT_TRUE(std::filesystem::exists(frame.file)) << frame.file;
    }
  }
};

class CompiledFramesTest
    : public FramesTest,
      public testing::WithParamInterface<std::tuple<std::string, std::string>> {
};

TEST_P(CompiledFramesTest, HaveEveryInlinedCall) {
  const auto& [compiler, flags] = GetParam();
  if (!Has(compiler)) GTEST_SKIP() << "There is no " << compiler;
  ExpectEveryFrame(InlinedCall(compiler + " " + flags));
}

INSTANTIATE_TEST_SUITE_P(
    Compilers, CompiledFramesTest,
    testing::Combine(testing::Values("g++", "clang++"),
                     testing::Values("-O0 -gdwarf-4", "-O2 -gdwarf-4",
                                     "-O0 -gdwarf-5", "-O2 -gdwarf-5",
                                     "-O2 -g -ffunction-sections",
                                     "-O2 -g -gsplit-dwarf")));

TEST_F(FramesTest, AreReadFromACompressedDebugFile) {
  ExpectEveryFrame(InlinedCall(
      "g++ -O2 -g",
      "objcopy --only-keep-debug --compress-debug-sections library.so debug && "
      "objcopy --strip-all --add-gnu-debuglink=debug library.so"));
}

TEST_F(FramesTest, HaveOnlyAFunctionWithNoDebugInformation) {
  const std::vector<SourceFrame> frames = FramesAt(InlinedCall("g++ -O2"));
  ASSERT_EQ(frames.size(), 1);
  EXPECT_EQ(frames[0].file, "");
  EXPECT_THAT(frames[0].function, HasSubstr("Outer"));
}

TEST_F(FramesTest, HaveOnlyAModuleInAStrippedLibrary) {
  const std::vector<SourceFrame> frames =
      FramesAt(InlinedCall("g++ -O2 -g", "strip library.so"));
  ASSERT_EQ(frames.size(), 1);
  EXPECT_EQ(frames[0].Site(), "(no line information)");
  EXPECT_EQ(frames[0].module, "library.so");
}

// It looks in vain for the library's debug file.
TEST_F(FramesTest, LeaveErrnoAlone) {
  const Code call = InlinedCall("g++ -O2 -g", "strip library.so");
  errno = EAGAIN;
  FramesAt(call);
  EXPECT_EQ(errno, EAGAIN);
}

TEST_F(FramesTest, AreReadOnAThreadWithASmallStack) {
  Code call = InlinedCall("g++ -O2 -g");
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, size_t{128} << 10);
  pthread_t thread;
  const auto look_up = [](void* code) -> void* {
    ExpectEveryFrame(*static_cast<Code*>(code));
    return nullptr;
  };
  ASSERT_EQ(pthread_create(&thread, &attributes, look_up, &call), 0);
  pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);
}

TEST_F(FramesTest, AreReadInAChildThatWasForkedDuringALookUp) {
  const Code call = InlinedCall("g++ -O2 -g");
  ExpectEveryFrame(call);
  const std::jthread other([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) FramesAt(call);
  });
  for (int i = 0; i < 50; ++i) {
    const pid_t child = fork();
    if (child == 0) {
      alarm(absl::ToInt64Seconds(kGenerous));
      _exit(FramesAt(call).size() == 3 ? 0 : 1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    ASSERT_EQ(status, 0);
  }
}

#ifdef __x86_64__
std::vector<Code> scanned;

// These two stand for the runtime, and for the harness's way into a target.
[[gnu::noinline]] void Scan() {
  scanned = FindSynchronizationOnStack(__builtin_return_address(0));
}
[[gnu::noinline]] LINSTRESS_RUNTIME_CODE void Enter(void* function) {
  reinterpret_cast<void (*)(void (*)())>(function)(Scan);
  // This keeps the call from being a tail call.
  asm volatile("");
}

class ScanTest : public LibraryTest,
                 public testing::WithParamInterface<std::string> {};

TEST_P(ScanTest, FindsWhatSynchronizesBesideTheSyncPolicy) {
  if (!Has(GetParam().substr(0, GetParam().find(' '))))
    GTEST_SKIP() << "There is no such compiler";
  const std::string source = SourcePath("harness/testing/scanned_functions.cc");
  const bool has_lines = GetParam().ends_with("-g");
  ASSERT_NE(BuildAndFind(GetParam() + " -std=c++20 -shared -fPIC -I" +
                             ShellWord(SourcePath("lib/include")) + " " +
                             ShellWord(source) + " -o library.so",
                         "PolicyAlone"),
            nullptr);
  for (const char* name : {"PolicyAlone", "Peeks", "ConstructsAtomics",
                           "HasTheSameNames", "Allocates", "Recurs"}) {
    Enter(Find(name));
    EXPECT_TRUE(scanned.empty()) << name << "\n" << FormatStack(scanned);
  }
  for (const char* name :
       {"OwnFence", "OwnAtomic", "NativeMutex", "InACallee", "InACaller",
        "SystemCall", "ReadsAPipe", "UnknownBytes"}) {
    Enter(Find(name));
    ASSERT_FALSE(scanned.empty()) << name;
    if (has_lines) {
      EXPECT_EQ(Locate(scanned).file, source) << name;
    }
  }
  if (!has_lines) return;
  for (const char* name : {"AcquireLoad", "ReleaseStore", "AcquireFence",
                           "ReleaseFence", "LoadAfterAPeek", "ConvertsAPointer",
                           "LoadsAStruct", "LoadsByReference", "TestsAFlag"}) {
    const int line = reinterpret_cast<int (*)(void (*)())>(Find(name))([] {});
    Enter(Find(name));
    ASSERT_FALSE(scanned.empty()) << name;
    EXPECT_EQ(Locate(scanned).site,
              "scanned_functions.cc:" + std::to_string(line))
        << name;
  }
}

INSTANTIATE_TEST_SUITE_P(Compilers, ScanTest,
                         testing::Values("g++ -O0 -g", "g++ -O2 -g",
                                         "g++ -O2 -flto -g", "g++ -O2 -s",
                                         "clang++ -O0 -g", "clang++ -O0 -s",
                                         "clang++ -O2 -g"));

TEST(ScanWithNoEntryTest, AStackThatEndsElsewhereMaySynchronize) {
  Scan();
  EXPECT_FALSE(scanned.empty());
}

// Each round of the loop is an atomic load, and then some more instructions.
class IdleRoundTest : public LibraryTest {
 protected:
  bool IsIdle(const std::string& round, const std::string& afterwards = "") {
    const std::string name = absl::StrCat("spin", ++loops_);
    Write("loop.s",
          absl::StrReplaceAll(R"(
          .section .note.GNU-stack, "", @progbits
          .text
          .globl after_hook
          .type __tsan_atomic32_load, @function
          .type other, @function
        __tsan_atomic32_load: ret
          .size __tsan_atomic32_load, 1
        other: ret
          .size other, 1
        spin: .cfi_startproc
          push %rbx; push %r12; sub $24, %rsp; mov %rdi, %r12
        1: mov %r12, %rdi; call __tsan_atomic32_load
        after_hook: test %eax, %eax; jnz 2f
          ROUND
          jmp 1b
        2: AFTERWARDS
          add $24, %rsp; pop %r12; pop %rbx; ret
          .cfi_endproc
        )",
                              {{"ROUND", round}, {"AFTERWARDS", afterwards}}));
    // A library is known by its path, so each gets a folder of its own.
    const std::array<Code, 1> hooks = {
        BuildAndFind(absl::StrCat("mkdir ", name, " && cd ", name,
                                  " && g++ -shared ../loop.s -o library.so"),
                     "after_hook")};
    return LeavesNoTrace(hooks);
  }

 private:
  int loops_ = 0;
};

TEST_F(IdleRoundTest, MayChangeWhatIsNotReadAgain) {
  EXPECT_TRUE(IsIdle("pause"));
  EXPECT_TRUE(IsIdle("mov $1, %ecx"));
  EXPECT_TRUE(IsIdle("mov %eax, %ebx", "xor %ebx, %ebx"));
  EXPECT_TRUE(IsIdle("mov %eax, 8(%rsp); mov 8(%rsp), %ecx"));
}

TEST_F(IdleRoundTest, LeavesATraceInWhatMayBeRead) {
  EXPECT_FALSE(IsIdle("inc %ebx"));
  EXPECT_FALSE(IsIdle("mov $1, %ebx", "mov %ebx, %eax"));
  EXPECT_FALSE(IsIdle("mov $1, %ebx", "mov $0, %bl; mov %ebx, %eax"));
  EXPECT_FALSE(IsIdle("incl 8(%rsp)"));
  EXPECT_FALSE(IsIdle("movl $1, 8(%rsp)", "mov 8(%rsp), %eax"));
  EXPECT_FALSE(IsIdle("movl $1, 8(%rsp)", "lea 8(%rsp), %rdi; call other"));
  EXPECT_FALSE(IsIdle("movl $1, 4(%r12)"));
  EXPECT_FALSE(IsIdle("call other"));
}
#endif

std::array<int, 4> some_numbers;

TEST(SymbolsTest, NamesTheVariableThatAnAddressIsIn) {
  EXPECT_THAT(SymbolAt(&some_numbers[3]), testing::EndsWith("::some_numbers"));
  const int local = 0;
  EXPECT_EQ(SymbolAt(&local), "");
}

}  // namespace
}  // namespace linstress
