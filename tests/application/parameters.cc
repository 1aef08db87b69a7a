#include <interflux/internal/application/command_line.h>
#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/text_file.h>
#include <interflux/internal/base/typed_text.h>

#include <random>

#include "input_fixture.h"

namespace Interflux::internal
{
  namespace
  {
    using ParameterFiles = InputFixture;

    const std::string clean = "set Definitions = n = 4\n"
                              "subsection Domain\n"
                              "  set Lower corner = -0.5, 0.25\n"
                              "  set Cells = 8, 4\n"
                              "end\n"
                              "subsection Flux recovery\n"
                              "  set Method = tube\n"
                              "end\n"
                              "subsection Output\n"
                              "  set Directory = données\n"
                              "  set Formats = csv, html\n"
                              "end\n";

    std::string
    replaced(std::string text, const std::string &from, const std::string &to)
    {
      for (std::size_t i = 0; (i = text.find(from, i)) != std::string::npos;
           i += to.size())
        text.replace(i, from.size(), to);
      return text;
    }

    /// Latin-1 as UTF-16 or UTF-32.
    std::string widened(const std::string &latin,
                        const std::size_t  width,
                        const bool         big_endian)
    {
      const std::string zeros(width - 1, '\0');
      std::string       bytes;
      for (const char c : latin)
        bytes += big_endian ? zeros + c : c + zeros;
      return bytes;
    }

    TEST_F(ParameterFiles, EveryWayToSaveGivesTheCleanResult)
    {
      const std::string expected = list_values(read_plain(clean));
      ASSERT_TRUE(mentions(expected, {"Cells = 8, 4", "données", "= tube"}));

      const std::string latin = replaced(clean, "é", "\xe9");
      for (const std::string &variant :
           {"\ufeff" + clean,
            replaced(clean, "\n", "\r\n"),
            replaced(clean, "\n", "\r"),
            "# 20 \xb0 in Latin-1\n" + clean,
            latin,
            "\xff\xfe" + widened(latin, 2, false),
            "\xfe\xff" + widened(latin, 2, true),
            widened(latin, 2, false),
            widened(latin, 4, true),
            replaced(replaced(clean, "set ", "SET\t"), "end", "End"),
            replaced(clean, "Lower corner = ", "lower   CORNER="),
            replaced(clean, "subsection Flux r", "Subsection\u00a0 flux_R"),
            replaced(clean, "tube", "\"Tube\""),
            replaced(clean, "tube", "TUBE;"),
            replaced(clean, "8, 4", "2*n, 4.0,"),
            replaced(clean, "8, 4", "8, \\\n  # between\n  4"),
            "set Dimension = 2\\\n" + clean,
            replaced(clean, "-0.5, 0.25", "(\u22121/2,\u00a02**-2)"),
            replaced(clean, "csv, html", "CSV; html html,"),
            clean + "set Analysis/Effective conductivity = False"})
        EXPECT_EQ(list_values(read_plain(variant)), expected) << variant;
    }

    TEST_F(ParameterFiles, MistakesNameFileLineAndCure)
    {
      const std::vector<std::pair<std::string, std::vector<std::string>>>
        cases = {
          {"\nsubsection Domain\nset Cels = 3\nend",
           {"case.prm:3:", "Did you mean 'Cells'"}},
          {"subsection Domain\nset Degree = 3\nend",
           {"case.prm:2:", "in subsection Discretization"}},
          {"subsection Domain\nset Dimension = 3\nend", {"at the top level"}},
          {"set Conductivty = 3", {"'Conductivity'", "Inside or Outside"}},
          {"subsection Discretisation\nend",
           {"case.prm:1:", "'Discretization'"}},
          {"\r\n\r\nsubsection Domain\r\n", {"case.prm:3:", "never closed"}},
          {"subsection Domain\nsubsection Inside",
           {"case.prm:2:", "still open"}},
          {"end", {"closes no subsection"}},
          {"Dimension = 3", {"'set' is missing"}},
          {"set Dimension 3", {"has no '='"}},
          {"set Dimension = 2.5", {"case.prm:1: Dimension:", "from 1 to 3"}},
          {"set Dimension =", {"value is missing"}},
          {"set Domain/Radius = 0,5", {"Domain/Radius", "'0,5'"}},
          {"set Domain/Radius = 0", {"positive"}},
          {"set Domain/Radius = 1/0", {"not finite"}},
          {"set Domain/Radius = x", {"constants only"}},
          {"set Domain/Cells = 1e12", {"Domain/Cells", "not allowed"}},
          {"set Domain/Shape = bal", {"Did you mean 'ball'"}},
          {"set Analysis/Effective conductivity = True", {"periodic, plates"}},
          {"set Analysis/Probes = 0,5, 0,5", {"Analysis/Probes", "'0,5'"}},
          {"\nset Interface/File = scan.tif",
           {"case.prm:2: Interface/File:", "does not exist"}},
          {"include cases.prm", {"case.prm:1:", "Did you mean 'case.prm'"}},
          {"include case.prm", {"includes itself"}},
          {std::string("\x89PNG\r\n\0\0\1", 9), {"not a text file"}},
          {std::string(maximum_file_size + 1, '#'), {"at most 4 MiB"}}};
      for (const auto &entry : cases)
        EXPECT_TRUE(
          mentions(message_of([&] { read(entry.first); }), entry.second));
    }

    TEST_F(ParameterFiles, IncludedFilesHaveTheirOwnFolderAndLines)
    {
      const auto scan = write("mes données/scan #1.png", "");
      write("mes données/base.prm",
            "set Dimension = 3\nsubsection Interface\ninclude part.prm\nend");
      write("mes données/part.prm", "\nset File = \"scan #1.png\" # comment");
      read("include mes données\\base.prm");
      EXPECT_EQ(given.dimension, 3U);
      EXPECT_EQ(value_of(given, "Interface/File"), scan.string());
      EXPECT_EQ(evaluated(given).origin.files.size(), 4U);
      EXPECT_TRUE(
        mentions(Interflux::explain(InputError("Interface/File", ""), given),
                 {"part.prm:2: Interface/File"}));

      const std::string listed = list_values(given);
      EXPECT_EQ(list_values(read(listed)), listed);
    }

    TEST_F(ParameterFiles, TheLastValueWinsWithAWarning)
    {
      read("set Dimension = nonsense\nset dimension = 3");
      EXPECT_EQ(given.dimension, 3U);
      ASSERT_EQ(given.origin.warnings.size(), 1U);
      EXPECT_TRUE(mentions(given.origin.warnings[0],
                           {"case.prm:2", "twice", "case.prm:1"}));
    }

    TEST_F(ParameterFiles, RandomOverridesWinAndAreRepeated)
    {
      std::mt19937 random(5);
      for (int trial = 0; trial < 300; ++trial)
        {
          const Parameter &entry =
            declarations()[random() % declarations().size()];
          // The names in a sweep and in the derivatives must be defined.
          if (n_names_of(entry.section.word) > 0 || entry.name == "Sweep" ||
              entry.name == "Derivatives")
            continue;
          const ValuePattern &pattern = entry.pattern;
          std::string         value;
          if (!pattern.words.empty())
            value = pattern.words[random() % pattern.words.size()];
          else if (pattern.kind == ValuePattern::count)
            value = entry.name == "Dimension" ?
                      "2" :
                      std::to_string(1 + random() % 3);
          else if (pattern.maximum > 0)
            value = exact_text(1. / (1 + random()));
          else if (pattern.kind == ValuePattern::formula)
            value = "x == " + std::to_string(random());
          else if (pattern.kind != ValuePattern::file)
            value = "n = 4; a = x == " + std::to_string(random());
          if (pattern.length == ValuePattern::per_direction)
            value +=
              (pattern.kind == ValuePattern::formula ? "; " : ", ") + value;
          if (pattern.scope == Scope::boundary || entry.name == "Floating" ||
              entry.name == "Open")
            value = (entry.name == "Transfer" ? "top: 1, " : "top: ") + value;
          if (std::holds_alternative<Case::Names *>(entry.member) &&
              pattern.words.empty())
            value = '"' + value + "\", b";

          std::string key;
          for (const char c : entry.key())
            key += std::string(random() % 8 == 0, ' ') +
                   static_cast<char>(random() % 2 != 0 ? std::toupper(c) : c);
          read(clean, {key + " = " + value});
          ASSERT_EQ(value_of(given, entry.key()), value) << key;
          ASSERT_TRUE(given.origin.warnings.empty());

          const std::string listed = list_values(given);
          ASSERT_EQ(list_values(read(listed)), listed);
        }
    }

    TEST_F(ParameterFiles, RandomDamageIsReadOrRefusedWithItsPlace)
    {
      const std::string alphabet = "\n\\#=\"/(),; 0ex\xc3\xff";
      std::mt19937      random(6);
      for (int trial = 0; trial < 1000; ++trial)
        {
          std::string text = clean;
          for (int edit = 0; edit < 2; ++edit)
            {
              const std::size_t position = random() % text.size();
              const std::size_t length   = random() % 3;
              text.replace(
                position, length, 1, alphabet[random() % alphabet.size()]);
            }
          const std::string outcome = message_of([&] { read(text); });
          ASSERT_TRUE(outcome == "accepted" || mentions(outcome, {"case.prm:"}))
            << outcome;
        }
    }

    TEST_F(ParameterFiles, TheTemplateSetsEveryKeyToItsDefault)
    {
      EXPECT_EQ(list_values(read(list_template())), list_values(Case()));
      for (const Parameter &entry : declarations())
        // A subsection with a name would add a material, so it is a comment.
        EXPECT_TRUE(n_names_of(entry.section.word) > 0 ||
                    given.origin.places.count(entry.key()) > 0)
          << entry.key();
    }

    TEST(ParameterReference, IsUpToDate)
    {
      const std::string path = INTERFLUX_SOURCE_DIR "/doc/parameters.md";
      if (std::getenv("INTERFLUX_UPDATE_REFERENCE") != nullptr)
        std::ofstream(path) << list_reference();
      EXPECT_EQ(join(read_lines(path), "\n") + '\n', list_reference())
        << "To rewrite it, run this test with INTERFLUX_UPDATE_REFERENCE=1.";
    }

    CommandLine parse(std::vector<const char *> arguments)
    {
      arguments.insert(arguments.begin(), "interflux");
      return read_command_line(static_cast<int>(arguments.size()),
                               arguments.data());
    }

    TEST(CommandLine, TakesOptionsInAnyOrder)
    {
      const CommandLine command = parse({"--set",
                                         "A=[1, 2]",
                                         "a b.prm",
                                         "--set=B=x==1",
                                         "--quiet",
                                         "--output",
                                         "out"});
      EXPECT_EQ(command.mistake, "");
      EXPECT_EQ(command.file, "a b.prm");
      EXPECT_EQ(command.overrides,
                (std::vector<std::string>{"A=[1, 2]", "B=x==1"}));
      EXPECT_EQ(command.output, "out");
      EXPECT_TRUE(command.quiet && !command.validate);
    }

    TEST(CommandLine, NamesTheMistake)
    {
      EXPECT_TRUE(mentions(parse({}).mistake, {"No parameter file"}));
      EXPECT_TRUE(mentions(parse({"a.prm", "--valdate"}).mistake,
                           {"Did you mean '--validate'"}));
      EXPECT_TRUE(mentions(parse({"a.prm", "b.prm"}).mistake, {"'b.prm'"}));
      EXPECT_TRUE(mentions(parse({"a.prm", "--set"}).mistake, {"--set"}));
    }
  } // namespace
} // namespace Interflux::internal
