// A Case through run(), against exact solutions.

#include <interflux/run.h>

#include <gtest/gtest.h>

#include <cmath>

#include "../output/scratch_directory.h"

namespace Interflux::tests
{
  namespace
  {
    /// Two slabs in series between u = 1 and u = 0, which meet at x = a.
    Case slabs()
    {
      Case given;
      given.definitions                   = {{"a", 0.3}, {"L", 1}};
      given.domain.lower_corner           = {0, 0};
      given.domain.upper_corner           = {"L", 0.5};
      given.material("glue").region       = "x - a";
      given.material("glue").conductivity = 2;
      given.outside.conductivity          = 50;
      given.boundary.values               = {{"left", 1}, {"right", 0}};
      return given;
    }

    double flux_in_slabs(const double length)
    {
      return 1 / (0.3 / 2 + (length - 0.3) / 50);
    }

    double outflow(const Result &result, const std::string &wall)
    {
      const auto fluxes = result.boundary_fluxes();
      return std::map<std::string, double>(fluxes.begin(), fluxes.end())
        .at(wall);
    }

    TEST(ParallelCases, FollowTheirDefinitions)
    {
      Case given = slabs();
      for (const double length : {1., 4.})
        {
          given.definitions[1].second = length;
          const Result result         = run(given);
          const double flux           = flux_in_slabs(length);
          EXPECT_NEAR(outflow(result, "right"), flux / 2, 1e-6);
          EXPECT_EQ(result.used().domain.upper_corner[0].number(), length);
          EXPECT_TRUE(result.warnings().empty());

          const DataTable values = result.evaluate({0.1, 0.2, 9, 0.2});
          EXPECT_NEAR(values(0, 0), 1 - 0.1 * flux / 2, 1e-6);
          EXPECT_NEAR(values(0, 1), flux, 1e-5);
          EXPECT_TRUE(std::isnan(values(1, 0)));
        }
    }

    TEST(ParallelCases, TakeFunctions)
    {
      // With β = 1 + u, the function u + u²/2 is linear in x.
      Case given = slabs();
      given.materials.clear();
      given.outside.conductivity =
        Expression(Expression::on_u,
                   [](const Expression::State &state) { return 1 + state.u; });
      EXPECT_NEAR(outflow(run(given), "right"), 0.75, 1e-6);

      given.outside.reaction = given.outside.conductivity[0];
      EXPECT_THROW(run(given), InputError);
    }

    TEST(ParallelCases, TakeAnImageInMemory)
    {
      // Of ten columns, the first three conduct twice and the others fifty
      // times.
      std::vector<short> samples(10 * 12);
      for (std::size_t k = 0; k < samples.size(); ++k)
        samples[k] = k % 10 < 3 ? 7 : -1;
      Case given;
      given.interface.file       = Image(samples.data(), {10, 12, 1});
      given.inside.conductivity  = 2;
      given.outside.conductivity = 50;
      given.analysis.effective_conductivity = Homogenization::plates;
      given.solver.tolerance                = 1e-7;

      const Result result = run(given);
      EXPECT_EQ(result.summary().space, Space::smooth_voxel);
      EXPECT_NEAR(
        result.summary().effective_conductivity[0][0], flux_in_slabs(1), 1e-4);
      EXPECT_EQ(result.field_names(), (std::vector<std::string>{"x", "y"}));
      EXPECT_NEAR(result.flux_in_voxels(1).at(2 * 115 + 1), -50, 1e-3);
    }

    TEST(ParallelCases, WriteAFileThatRepeatsThem)
    {
      const output_tests::ScratchDirectory scratch;
      const Result                         first = run(slabs());
      EXPECT_TRUE(first.write(scratch.path).empty());
      EXPECT_NEAR(
        outflow(run(read_case(scratch.path / "parameters.prm")), "left"),
        outflow(first, "left"),
        1e-12);
    }

    TEST(Cases, AreCheckedLikeFiles)
    {
      const std::vector<std::pair<std::function<void(Case &)>, std::string>>
        mistakes = {
          {[](Case &given) { given.dimension = 4; }, "Dimension"},
          {[](Case &given) { given.discretization.degree = 2.5; },
           "Discretization/Degree"},
          {[](Case &given) {
             given.discretization.space = Space::smooth_voxel;
           },
           "Discretization/Space"},
          {[](Case &given) {
             given.domain.upper_corner = {1, 2, 3};
           },
           "Domain/Upper corner"},
          {[](Case &given) {
             given.domain.upper_corner = {1, Expression()};
           },
           "Domain/Upper corner"},
          {[](Case &given) { given.outside.conductivity = {}; },
           "Outside/Conductivity"},
          {[](Case &given) { given.outside.source = NAN; }, "Outside/Source"},
          {[](Case &given) { given.material("air").file = "missing.stl"; },
           "Material air/File"},
          {[](Case &given) {
             given.boundary.fluxes = {{"left", 1}};
           },
           "Boundary/Fluxes"}};
      for (const auto &[spoil, key] : mistakes)
        {
          Case given = slabs();
          spoil(given);
          std::string refused = "nothing";
          try
            {
              validate(given);
            }
          catch (const InputError &error)
            {
              refused = error.key();
            }
          EXPECT_EQ(refused, key);
        }
    }

    TEST(ParallelCases, StopOnAllRanksWhenOneIsInterrupted)
    {
      int rank = 0;
      MPI_Comm_rank(MPI_COMM_WORLD, &rank);
      std::atomic<bool> flag = false;
      RunOptions        options;
      options.interrupt = &flag;
      options.progress  = [&](const Progress &progress) {
        flag = flag || (rank == 0 && progress.phase == "assembly");
      };
      EXPECT_THROW(run(slabs(), options), ComputationError);
    }
  } // namespace
} // namespace Interflux::tests
