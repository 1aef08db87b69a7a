// Regions, voids and the flux field, through the installed headers alone.

#include <interflux/geometry/shapes.h>

#include <deal.II/hp/fe_values.h>
#include <gtest/gtest.h>

#include "problems.h"

namespace Interflux::tests
{
  namespace
  {
    BoundaryCondition<2> held_at(const double value)
    {
      return {BoundaryCondition<2>::value,
              [value](const Point<2> &, const Tensor<1, 2> &, Side) {
                return value;
              }};
    }

    Material<2> conducting(const double conductivity)
    {
      return {constant<2>(conductivity), {}, {}, {}, {}};
    }

    /// Two dielectrics between a wire at 1 and a sheath at 0, which are voids.
    Problem<2> cable()
    {
      const Point<2> center(0.02, 0.01);
      Problem<2>     problem;
      problem.outside.conductivity = constant<2>(0);
      problem.regions  = {{"rubber", Shapes::ball(center, 0.9), conducting(2)},
                          {"paper", Shapes::ball(center, 0.6), conducting(5)},
                          {"wire", Shapes::ball(center, 0.3), conducting(0)}};
      problem.contacts = {
        {"rubber", "paper", [](const Point<2> &, const Tensor<1, 2> &) {
           return 0.1;
         }}};
      problem.skins = {{"wire", held_at(1)}, {"outside", held_at(0)}};
      return problem;
    }

    /// The cable's flux times the radius.
    const double strength =
      1 / (std::log(2.) / 5 + 0.1 / 0.6 + std::log(1.5) / 2);

    Tensor<1, 2> cable_flux(const Point<2> &point)
    {
      const Tensor<1, 2> offset = point - Point<2>(0.02, 0.01);
      return strength * offset / offset.norm_square();
    }
  } // namespace

  TEST(Materials, GiveEachPairItsFlux)
  {
    dealii::Triangulation<2> grid;
    make_box(grid, 5);
    InterfaceProblem<2> solver(grid, of_degree(3));
    const Summary      &summary = solver.solve(cable());

    // The contact names the earlier material first, which turns its normal
    // inwards.
    std::map<std::string, double> totals;
    for (const auto &pair : summary.interfaces)
      totals[pair.inside + " to " + pair.outside] =
        pair.total_flux / (2 * dealii::numbers::PI * strength);
    ASSERT_EQ(totals.size(), 3U);
    EXPECT_NEAR(totals.at("wire to paper"), 1, 5e-9);
    EXPECT_NEAR(totals.at("rubber to paper"), -1, 5e-9);
    EXPECT_NEAR(totals.at("rubber to outside"), 1, 5e-9);

    double worst = 0;
    for (const auto &q : solver.solution().interface_points())
      for (const Side side : {inside, outside})
        {
          const auto        &pair = summary.interfaces[q.interface];
          const std::string &name = side == inside ? pair.inside : pair.outside;
          const Tensor<1, 2> exact = name == "wire" || name == "outside" ?
                                       Tensor<1, 2>() :
                                       cable_flux(q.point);
          worst                    = std::max(
            worst, (q.flux[side] - exact).norm() / cable_flux(q.point).norm());
        }
    EXPECT_LT(worst, 1.2e-6);
    EXPECT_GT(summary.estimated_flux_error.value(), 0.7 * worst);
    EXPECT_TRUE(summary.warnings.empty());
  }

  TEST(Materials, HandTheirFluxFieldToFEValues)
  {
    dealii::Triangulation<2> grid;
    make_box(grid, 5);
    InterfaceProblem<2> solver(grid, of_degree(3));
    solver.solve(cable());
    const auto &field = solver.solution().flux_field("paper");

    double area = 0, worst = 0, difference = 0;
    for (const auto &cell : field.dof_handler.active_cell_iterators())
      for (const auto &piece : solver.solution().pieces(cell))
        if (piece.material == "paper")
          {
            area +=
              std::accumulate(piece.weights.begin(), piece.weights.end(), 0.);
            if (cell->active_fe_index() == 0)
              continue;
            const FieldValue<2> &value = piece.values[0];
            dealii::FEValues<2>  values(cell->get_fe(),
                                       dealii::Quadrature<2>(Point<2>(
                                         (value.point - cell->vertex(0)) * 16)),
                                       dealii::update_values);
            values.reinit(cell);
            std::vector<Tensor<1, 2>> flux(1);
            values[dealii::FEValuesExtractors::Vector(0)].get_function_values(
              field.values, flux);
            worst      = std::max(worst,
                             (flux[0] - cable_flux(value.point)).norm() /
                               cable_flux(value.point).norm());
            difference = std::max(difference, (flux[0] - value.flux).norm());
          }
    EXPECT_NEAR(area, dealii::numbers::PI * 0.27, 1.6e-11);
    EXPECT_GT(field.dof_handler.n_dofs(), 0U);
    EXPECT_LT(worst, 8e-5);
    EXPECT_LT(difference, 1e-12);
  }

  TEST(Materials, MayBeSetsOfCells)
  {
    dealii::Triangulation<2> grid;
    dealii::GridGenerator::hyper_cube(grid, -1, 1, true);
    grid.refine_global(2);
    for (const auto &cell : grid.active_cell_iterators())
      {
        cell->set_material_id(cell->center()[0] < 0 ? 7 : 0);
        if (cell->center()[0] > 0 && cell->center()[1] > 0)
          cell->set_refine_flag();
      }
    grid.execute_coarsening_and_refinement();

    Problem<2> problem;
    problem.regions = {{"steel", nullptr, conducting(4), {7}}};
    Settings settings;
    settings.terminals = {{{0}}, {{1}}};
    InterfaceProblem<2> solver(grid, settings);
    const Summary      &summary = solver.solve(problem);
    EXPECT_NEAR(summary.conductance_matrix[0][0], 1.6, 1e-12);
    EXPECT_NEAR(summary.conductance_matrix[0][1], -1.6, 1e-12);
    EXPECT_NEAR(summary.interfaces.at(0).measure, 2, 1e-14);
    EXPECT_NEAR(
      solver.solution(1).at_interface({{0.1, 0.3}})[0].flux[inside][0],
      -0.8,
      1e-10);
  }

  TEST(Materials, RefuseNamesThatClashOrAreUnknown)
  {
    const auto key_of_refusal = [](const Problem<2> &problem) -> std::string {
      try
        {
          solve_in_box(problem, Settings(), 2);
        }
      catch (const InputError &error)
        {
          return error.key();
        }
      return "accepted";
    };
    Problem<2> twice = cable(), unknown = cable(), no_void = cable();
    twice.regions[1].name       = "rubber";
    unknown.contacts[0].outside = "papyrus";
    no_void.skins["paper"]      = held_at(2);
    EXPECT_EQ(key_of_refusal(twice), "Material rubber");
    EXPECT_EQ(key_of_refusal(unknown), "Contact rubber, papyrus");
    EXPECT_EQ(key_of_refusal(no_void), "Boundary/Values");
  }
} // namespace Interflux::tests
