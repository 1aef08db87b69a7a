#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/studies/setup/model.h>
#include <interflux/internal/studies/setup/resources.h>

#include "input_fixture.h"

namespace Interflux::internal
{
  namespace
  {
    class Models : public InputFixture
    {
    protected:
      template <int dim>
      Model<dim> build(const std::vector<std::string> &options)
      {
        return {read_plain("set Dimension = " + std::to_string(dim), options),
                MPI_COMM_SELF};
      }

      /// Checks the cells, the ids and the periodicity of a box in nanometres.
      template <int dim>
      void check_box(const std::string &upper,
                     const std::string &cells,
                     const unsigned int n_coarse,
                     const unsigned int n_fine)
      {
        const std::string lower = std::string("0, 0, 0").substr(0, 3 * dim - 2);
        const Model<dim>  model = build<dim>({"Domain/Lower corner=" + lower,
                                              "Domain/Upper corner=" + upper,
                                              "Domain/Cells=" + cells,
                                              "Boundary/Periodic=x"});
        EXPECT_EQ(model.triangulation->n_cells(0), n_coarse);
        EXPECT_EQ(model.triangulation->n_active_cells(), n_fine);
        for (const auto &cell : model.triangulation->active_cell_iterators())
          for (const unsigned int f : cell->face_indices())
            if (cell->at_boundary(f))
              {
                ASSERT_EQ(cell->face(f)->boundary_id(), f);
                ASSERT_NEAR(
                  cell->face(f)->center()[f / 2], f % 2 * 1e-9, 1e-23);
                ASSERT_EQ(cell->has_periodic_neighbor(f), f < 2);
                if (f == 0)
                  {
                    for (unsigned int d = 1; d < dim; ++d)
                      ASSERT_NEAR(cell->periodic_neighbor(f)->center()[d],
                                  cell->center()[d],
                                  1e-23);
                  }
              }
      }

      template <int dim>
      void check_ball(const std::string &center)
      {
        const Model<dim> model = build<dim>({"Domain/Shape=ball",
                                             "Domain/Center=" + center,
                                             "Domain/Radius=1e-6",
                                             "Domain/Cells=7"});
        EXPECT_EQ(model.triangulation->n_active_cells(), cells_in_ball<dim>(7));
        dealii::Point<dim> middle;
        middle[0] = 3e-6;
        for (const auto &cell : model.triangulation->active_cell_iterators())
          for (const unsigned int f : cell->face_indices())
            if (cell->at_boundary(f))
              {
                ASSERT_EQ(cell->face(f)->boundary_id(), 0U);
                ASSERT_NEAR(
                  cell->face(f)->vertex(0).distance(middle), 1e-6, 1e-17);
              }
      }
    };

    TEST_F(Models, BoxesAreFactoredColoredAndJoined)
    {
      check_box<1>("1e-9", "12", 3, 12);
      check_box<2>("1e-9, 1e-9", "40, 24", 15, 960);
      check_box<3>("1e-9, 1e-9, 1e-9", "8", 8, 512);
    }

    TEST_F(Models, BallsAreRound)
    {
      check_ball<1>("3e-6");
      check_ball<2>("3e-6, 0");
      check_ball<3>("3e-6, 0, 0");
    }

    TEST_F(Models, AnOddCountGetsANeighbour)
    {
      EXPECT_TRUE(mentions(build<2>({"Domain/Cells=151, 135"}).warnings.at(0),
                           {"Cells = 144, 128"}));
    }

    TEST_F(Models, ZeroDataAreLeftOut)
    {
      const Problem<2> problem =
        build<2>(
          {"Inside/Source=1 - 1", "Outside/Reaction=x", "Interface/Source=ny"})
          .problem;
      EXPECT_FALSE(problem.level_set || problem.inside.source ||
                   problem.resistance || problem.solution_jump);
      EXPECT_EQ(problem.outside.reaction->value({2, 3}), 2);
      EXPECT_EQ(problem.interface_source({2, 3}, dealii::Point<2>(0, -1)), -1);
      EXPECT_TRUE(problem.boundary.empty());
    }

    TEST_F(Models, TheExactSolutionFillsAnEmptyBoundary)
    {
      std::vector<std::string> options = {"Interface/Level set=x",
                                          "Inside/Exact solution=x",
                                          "Outside/Exact solution=y"};
      const Problem<2>         problem = build<2>(options).problem;
      ASSERT_EQ(problem.boundary.size(), 4U);
      EXPECT_EQ(problem.boundary.at(3).kind, BoundaryCondition<2>::value);
      EXPECT_EQ(problem.boundary.at(3).data({2, 3}, {}, inside), 2);
      EXPECT_EQ(problem.boundary.at(3).data({2, 3}, {}, outside), 3);

      options.emplace_back("Boundary/Transfer=top: 10, 20");
      const auto boundary = build<2>(options).problem.boundary;
      ASSERT_EQ(boundary.size(), 1U);
      EXPECT_EQ(boundary.at(3).coefficient({}, {}, inside), 10);
      EXPECT_EQ(boundary.at(3).data({}, {}, inside), 20);
    }

    TEST_F(Models, KeysOfAnotherShapeGetAWarning)
    {
      build<2>({"Domain/Radius=2"});
      EXPECT_TRUE(mentions(idle_warnings(evaluated(given)).at(0),
                           {"Domain/Radius has no effect"}));
    }

    TEST_F(Models, ContradictionsAreRefused)
    {
      const std::vector<std::pair<std::vector<std::string>, std::string>>
        cases = {
          {{"Domain/Lower corner=0"}, "Dimension is 2"},
          {{"Domain/Lower corner=0,5, 0,5"}, "'0,5'"},
          {{"Domain/Lower corner=0, 1"}, "must exceed"},
          {{"Domain/Upper corner=1e200, 1"}, "Choose units"},
          {{"Domain/Cells=1, 2, 3"}, "Dimension is 2"},
          {{"Domain/Cells=1e7"}, "Domain/Cells: The grid has 1e+14 cells"},
          {{"Refinement/Cycles=30"}, "Refinement/Cycles: The grid of cycle"},
          {{"Domain/Shape=file"}, "No mesh"},
          {{"Domain/Shape=ball", "Boundary/Periodic=x"}, "needs a box"},
          {{"Domain/Shape=ball", "Boundary/Values=left: 0"}, "'all'"},
          {{"Boundary/Periodic=z"}, "no direction z"},
          {{"Inside/Conductivity=1; 2; 3"}, "1 or 2 or 4"},
          {{"Interface/Level set=x", "Inside/Exact solution=x"}, "both sides"}};
      for (const auto &entry : cases)
        EXPECT_TRUE(
          mentions(message_of([&] { build<2>(entry.first); }), {entry.second}));
    }

    TEST(Resources, OnlyGlobalCyclesCountAgainstTheMemory)
    {
      Settings settings;
      settings.cycles  = 3;
      const auto check = [&] {
        check_grid_fits(32 * 32 * 32, 3, settings, 4e9, "Domain/Cells");
      };
      EXPECT_TRUE(mentions(refusal_of(check), {"cycle 3", "19.3 GB", "Cells"}));
      settings.strategy = Strategy::adaptive;
      EXPECT_EQ(refusal_of(check), "accepted");
    }
  } // namespace
} // namespace Interflux::internal
