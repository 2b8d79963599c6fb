#include "absl/strings/str_replace.h"
#include "harness/assembler/rewrite.h"
#include "harness/testing/support.h"

namespace linstress {
namespace {

// Returns the result, with "!" for the hook of an access.
std::string Hooked(const std::string& statements,
                   const std::string& before = "") {
  return absl::StrReplaceAll(
      AddHooks(before + "#APP\n" + statements + "\n#NO_APP\n"),
      {{".byte 0x48,0x8d,0x64,0x24,0x80; call __linstress_access; ", "!"},
       {"#APP\n", ""},
       {"\n#NO_APP\n", ""}});
}

TEST(RewriteTest, AHookComesBeforeEachAccessAndItsPrefixes) {
  for (const std::string expected :
       {"!movq (%rdi), %rax", "!MOVQ word, %rax", "!movq %fs:8, %rax",
        "!mfence", "!rep stosb", "!lock; incl (%rdi); setz %al",
        "\t!lock\n\tcmpxchgq %rdx, 8(%rdi,%rax,8)",
        "!.byte 0xf2; lock; xchg %eax, (%rdi)",
        "1: !xaddl %eax, (%rdi)\njne 1b", "/* a; (b) */ !incl (%rdi) # c; (d)",
        "/* a\n movq (%rdi), %rax */ nop", "rep; nop; !movl (%rdi), %eax",
        "leaq 8(%rdi), %rax; prefetcht0 (%rax); addq $8, %rax",
        ".ascii \"a; movq (%rdi), %rax\"", "size = (4 * 8)",
        "# 12 \"file.c\" 1", ""}) {
    EXPECT_EQ(Hooked(absl::StrReplaceAll(expected, {{"!", ""}})), expected);
  }
}

TEST(RewriteTest, BytesThatAreRunIntoAreAnInstruction) {
  const std::string function = "f:\n\t.cfi_startproc\n";
  for (const std::string expected :
       {"!.byte 0x87; .byte 0x07", "!lock; .byte 0x0f,0xc1,0x07",
        "!.byte 0x87,0x07\n# 0 \"\" 2\n!.byte 0x87,0x07", "!call helper",
        "jmp 1f; .byte 1,2; 1: nop; !.byte 0x87,0x07",
        ".pushsection .rodata; .byte 1,2; .popsection",
        "call __tls_get_addr@PLT"}) {
    EXPECT_EQ(Hooked(absl::StrReplaceAll(expected, {{"!", ""}}), function),
              function + expected);
  }
  EXPECT_EQ(Hooked("table: .byte 1,2"), "table: .byte 1,2");
}

TEST(RewriteTest, AJumpByBytesIsAnErrorBesideAHook) {
  EXPECT_THAT(Hooked("je .+5; incq (%rdi)"), testing::HasSubstr(".error"));
  EXPECT_THAT(Hooked("incq (%rdi); jne .-3"), testing::HasSubstr(".error"));
  EXPECT_EQ(Hooked("jmp .+2"), "jmp .+2");
}

TEST(RewriteTest, TheCompilersOwnAccessesHaveNone) {
  EXPECT_EQ(AddHooks("\tmovq\t(%rdi), %rax\n"), "\tmovq\t(%rdi), %rax\n");
}

TEST(RewriteTest, ACopyBesideACallHasAHookUnlessTheCompilerAnnouncedIt) {
  const std::string expected =
      "f:\n\tcall\t__tsan_func_entry\n\tcall\t__tsan_read8\n\tmovq\t(%rbx), "
      "%rdi\n\tcall\tf\n"
      "\tcall\t__tsan_read8\n!\tmovq\t(%rbx), %rax\n"
      "!\tmovq\t8(%rbx), %rdi\n\tmovq\t8(%rsp), "
      "%rsi\n\tcall\tf\n!\tmovq\t%rax, 8(%rbx)\n"
      "\tcall\t__tsan_func_exit\nunsanitized:\n\tmovq\t8(%rbx), "
      "%rdi\n\tcall\tf\n";
  EXPECT_EQ(
      absl::StrReplaceAll(
          AddHooks(absl::StrReplaceAll(expected, {{"!", ""}})),
          {{".byte 0x48,0x8d,0x64,0x24,0x80; call __linstress_copy; ", "!"}}),
      expected);
}

TEST(RewriteTest, TheRuntimeIsToldOfWideRegisters) {
  for (const std::string wide :
       {"\tvaddps\t%ymm0, %ymm1, %ymm2\n", "\tfldt\t8(%rsp)\n"})
    EXPECT_EQ(AddHooks(wide + "\tjmp\t__tsan_init"),
              wide + "\t.byte 0xbf,1,0,0,0;\tjmp\t__linstress_init\n");
}

TEST(RewriteTest, ACallHasAHookUnlessItsCalleeIsKnownToBeInstrumented) {
  const std::string functions =
      "own:\n\tcall\t__tsan_func_entry@PLT\n\t.weak\tshared\nshared:\n\tcall\t_"
      "_tsan_func_entry@PLT\n";
  for (const auto& [call, expected] :
       std::vector<std::pair<std::string, std::string>>{
           {"\tcall\town", "\tcall\town"},
           {"\tcall\t__tls_get_addr@PLT", "\tcall\t__tls_get_addr@PLT"},
           {"\tcall\tmcount@PLT", "\tcall\tmcount@PLT"},
           {"\tcall\titemcount", "\tcall __linstress_call;\tcall\titemcount"},
           {"\tcall\tshared", "\tcall __linstress_call;\tcall\tshared"},
           {"\tcallq\t*8(%rax) # why",
            "\tmovq 8(%rax), %r11; call "
            "__linstress_indirect_call;\tcallq\t*8(%rax) # why"},
           {"\tcall\t*8(%r11)",
            "\tmovq 8(%r11), %r11; call __linstress_indirect_call; call *%r11"},
           {"\tjmp\t__tsan_init@PLT",
            "\t.byte 0xbf,0,0,0,0;\tjmp\t__linstress_init@PLT"}}) {
    EXPECT_EQ(AddHooks(functions + call), functions + expected + "\n");
  }
}

}  // namespace
}  // namespace linstress
