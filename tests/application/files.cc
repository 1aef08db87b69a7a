#include <interflux/internal/studies/setup/model.h>

#include "input_fixture.h"

namespace Interflux::internal
{
  namespace
  {
    using InputFiles = InputFixture;

    TEST_F(InputFiles, OverridingAnIncludedFileNeedsNoWarning)
    {
      write("base.prm", "set Dimension = 1");
      EXPECT_TRUE(
        read("include base.prm\nset Dimension = 3").origin.warnings.empty());
      EXPECT_EQ(given.dimension, 3U);
      EXPECT_EQ(
        read("set Dimension = 3\ninclude base.prm").origin.warnings.size(), 1U);
    }

    TEST_F(InputFiles, AFileThatSetsNothingIsRefused)
    {
      EXPECT_TRUE(mentions(message_of([&] { read("\n"); }),
                           {"case.prm", "sets nothing"}));
      EXPECT_TRUE(mentions(message_of([&] { read("", {"Domain/Cells=8"}); }),
                           {"sets nothing"}));
      EXPECT_EQ(read("", {"Dimension=3", "Outside/Source=1"}).dimension, 3U);
    }

    TEST_F(InputFiles, ImageKeysReachTheReader)
    {
      // The last of 3 x 4 samples of two bytes is the large one.
      write("a.raw", std::string(21, '\0') + std::string("\xff\1\0", 3));
      const std::string keys = "set Interface/File = a.raw\n"
                               "set Interface/Raw size = 3, 4\n"
                               "set Interface/Raw type = UInt16 big-endian\n"
                               "set Interface/Threshold = 255.5\n";
      const Model<2>    model(read_plain(keys), MPI_COMM_SELF);
      EXPECT_EQ(value_of(model.used, "Domain/Upper corner"), "3, 4");
      EXPECT_LT(model.problem.level_set->value({2.5, 3.5}), 0);
      EXPECT_GT(model.problem.level_set->value({1.5, 3.5}), 0);

      const auto refusal = [&](const std::string &option) {
        return message_of(
          [&] { Model<2>(read_plain(keys, {option}), MPI_COMM_SELF); });
      };
      EXPECT_TRUE(mentions(refusal("Interface/Channel=2"), {"no channel 2"}));
      EXPECT_TRUE(
        mentions(refusal("Interface/Voxel size=File"), {"does not record"}));
      std::filesystem::create_directory(folder / "slices");
      EXPECT_TRUE(
        mentions(refusal("Interface/File=" + (folder / "slices/").string()),
                 {"holds no TIFF or PNG files"}));
    }

    TEST_F(InputFiles, AQuotedNameStandsForAllItsGroups)
    {
      const auto write_mesh = [&](const std::string &first,
                                  const std::string &last) {
        write("a.msh",
              "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n"
              "0 1 \"in, #hot: a\"\n0 2 \"in, #hot: a\"\n$EndPhysicalNames\n"
              "$Nodes\n2\n1 0 0 0\n2 1 0 0\n$EndNodes\n$Elements\n3\n"
              "1 15 1 " +
                first + " 1\n2 15 1 " + last + " 2\n3 1 0 1 2\n$EndElements\n");
      };
      const std::string keys = "set Dimension = 1\nset Domain/File = a.msh\n"
                               "set Boundary/Values = \"in, #hot: a\": 1";
      write_mesh("1", "2");
      EXPECT_EQ(
        Model<1>(read_plain(keys), MPI_COMM_SELF).problem.boundary.size(), 2U);
      EXPECT_EQ(value_of(read(list_values(given)), "Boundary/Values"),
                "\"in, #hot: a\": 1");
      write_mesh("0", "0");
      EXPECT_TRUE(
        mentions(message_of([&] { Model<1>(read_plain(keys), MPI_COMM_SELF); }),
                 {"Mesh.SaveAll"}));
    }

    TEST_F(InputFiles, AFarDomainIsTooCoarseForVtu)
    {
      const std::string keys = "set Domain/Lower corner = 0, 5e6\n"
                               "set Domain/Upper corner = 2, 5e6 + 2";
      EXPECT_TRUE(
        mentions(Model<2>(read_plain(keys), MPI_COMM_SELF).warnings.at(0),
                 {"single precision"}));
      EXPECT_TRUE(
        Model<2>(read_plain(keys, {"Output/Formats=csv"}), MPI_COMM_SELF)
          .warnings.empty());
    }
  } // namespace
} // namespace Interflux::internal
