// Which files a run may touch, and that they appear whole.

#include <interflux/internal/output/directory.h>
#include <interflux/internal/output/staged_files.h>
#include <interflux/problem/exceptions.h>

#include <gtest/gtest.h>

#include "scratch_directory.h"

namespace Interflux::output_tests
{
  using internal::OutputDirectory;
  using Names  = std::set<std::string>;
  namespace fs = std::filesystem;

  TEST(OutputDirectory, RemovesEarlierResultsAndNothingElse)
  {
    const ScratchDirectory scratch;
    const Names            others = {"solution.1.vtu",
                                     "solution-01.vtu",
                                     "solution-x.vtu",
                                     "solution.rank-.vtu",
                                     "solution.rank-01.vtu",
                                     "solution.vtu.bak",
                                     "my-summary.json",
                                     "parameters-used-.prm",
                                     ".notes.partial"};
    for (const std::string &name : others)
      scratch.write(name, "mine");
    for (const char *name : {"summary.json",
                             "solution.vtu",
                             "parameters.prm",
                             "parameters-used-2.prm",
                             "solution-z.pvtu",
                             "interface-y.rank-10.vtu",
                             ".solution.rank-0.vtu.partial",
                             ".summary.json.12.partial"})
      scratch.write(name, std::string(internal::parameters_heading));

    OutputDirectory directory(scratch.path, {});
    EXPECT_TRUE(directory.prepare().empty());
    EXPECT_TRUE(fs::exists(scratch.path / "summary.json"));
    directory.publish(MPI_COMM_SELF);
    EXPECT_EQ(scratch.names(), others);
  }

  TEST(OutputDirectory, KeepsEarlierResultsUntilNewOnesAreWhole)
  {
    const ScratchDirectory scratch;
    scratch.write("parameters.prm", std::string(internal::parameters_heading));
    scratch.write("summary.json", "earlier");
    scratch.write("interface.csv", "x,y,");
    const Names earlier = scratch.names();
    const auto  start   = [&] {
      OutputDirectory directory(scratch.path, {});
      EXPECT_TRUE(directory.prepare().empty());
      EXPECT_TRUE(fs::is_empty(directory.working_path()));
      scratch.write("unfinished/parameters.prm",
                    std::string(internal::parameters_heading));
      return directory;
    };
    EXPECT_EQ(start().abandon(), "");
    EXPECT_EQ(scratch.names(), earlier);

    // This run is killed.
    start();
    scratch.write("unfinished/solution.vtu", "lost");
    EXPECT_EQ(scratch.read("summary.json"), "earlier");

    OutputDirectory directory = start();
    scratch.write("unfinished/summary.json", "new");
    directory.publish(MPI_COMM_SELF);
    EXPECT_EQ(scratch.names(), (Names{"parameters.prm", "summary.json"}));
    EXPECT_EQ(scratch.read("summary.json"), "new");
  }

  TEST(OutputDirectory, RenamesFilesThatNoRunWrote)
  {
    const ScratchDirectory scratch;
    scratch.write("parameters.prm", "mine");
    scratch.write("interface.csv", "measured");
    scratch.write("interface.csv.bak", "older");
    OutputDirectory directory(scratch.path, {});
    EXPECT_EQ(directory.prepare().size(), 2U);

    EXPECT_EQ(scratch.names().size(), 3U);
    EXPECT_EQ(scratch.read("parameters.prm.bak"), "mine");
    EXPECT_EQ(scratch.read("interface.csv.bak"), "older");
    EXPECT_EQ(scratch.read("interface.csv.bak2"), "measured");
  }

  TEST(OutputDirectory, CheckLeavesNothingBehind)
  {
    const ScratchDirectory scratch;
    scratch.write("summary.json", "earlier");
    OutputDirectory(scratch.path / "a" / "b" / "", {}).check();
    OutputDirectory(scratch.path, {}).check();
    EXPECT_EQ(scratch.names(), Names{"summary.json"});
  }

  TEST(OutputDirectory, RefusesWhatCannotBeWritten)
  {
    const ScratchDirectory scratch;
    scratch.write("file", "");
    fs::create_directories(scratch.path / "taken" / "summary.json");
    fs::create_symlink("nowhere", scratch.path / "link");

    for (const std::string &name :
         Names{"file", "file/below", "taken", "link", std::string(300, 'n')})
      try
        {
          OutputDirectory(scratch.path / name, {}).check();
          ADD_FAILURE() << name << " was accepted";
        }
      catch (const InputError &error)
        {
          EXPECT_EQ(error.key(), "Output/Directory");
        }
  }

  TEST(OutputDirectory, KeepsInputsByWhateverPath)
  {
    const ScratchDirectory scratch;
    scratch.write("parameters.prm", "input");
    scratch.write("parameters-used.prm", "included");
    fs::create_symlink("parameters.prm", scratch.path / "link.prm");

    OutputDirectory directory(
      scratch.path,
      {scratch.path / "link.prm", scratch.path / "./parameters-used.prm"});
    directory.prepare();
    EXPECT_EQ(scratch.read("parameters.prm"), "input");
    EXPECT_EQ(scratch.read("parameters-used.prm"), "included");
    EXPECT_EQ(directory.parameters_name(), "parameters-used-2.prm");
  }

  TEST(OutputDirectory, RefusesAnInputNamedLikeAnotherResult)
  {
    const ScratchDirectory scratch;
    scratch.write("report.html", "input");
    EXPECT_THROW(
      OutputDirectory(scratch.path, {scratch.path / "report.html"}).prepare(),
      InputError);
    EXPECT_EQ(scratch.read("report.html"), "input");
  }

  TEST(StagedFiles, ReplaceOnlyOnCommit)
  {
    const ScratchDirectory scratch;
    scratch.write("a", "old");
    {
      internal::StagedFiles files(scratch.path);
      files.write("a", "new");
      EXPECT_EQ(scratch.read("a"), "old");
      files.commit(MPI_COMM_SELF);
      files.write("a", "abandoned");
      files.write("b", "abandoned");
    }
    EXPECT_EQ(scratch.read("a"), "new");
    EXPECT_EQ(scratch.names(), Names{"a"});
  }

  TEST(StagedFiles, AreFilledInAnyOrder)
  {
    const ScratchDirectory scratch;
    internal::StagedFiles  files(scratch.path);
    const auto             content = [](const auto &write_at) {
      write_at(4, "ef");
      write_at(1, "bc");
    };
    EXPECT_THROW(files.fill_in("a", content, MPI_COMM_SELF), ComputationError);
    files.write("a", "a..d..g");
    files.fill_in("a", content, MPI_COMM_SELF);
    files.commit(MPI_COMM_SELF);
    EXPECT_EQ(scratch.read("a"), "abcdefg");
  }
} // namespace Interflux::output_tests
