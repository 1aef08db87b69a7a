// Step 1: FE_Immersed and the tube inside your own assembly loop.
// README.md in this folder has the introduction and the results.

#include <interflux/elements/fe_immersed.h>
#include <interflux/interface_problem.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>

#include <deal.II/dofs/dof_tools.h>

#include <deal.II/fe/fe_values.h>

#include <deal.II/grid/grid_generator.h>

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>

#include <deal.II/non_matching/fe_values.h>
#include <deal.II/non_matching/mesh_classifier.h>

#include <deal.II/numerics/vector_tools_boundary.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <cstdio>

namespace Step1
{
  using namespace dealii;
  using Interflux::inside;
  using Interflux::outside;

  // A disc conducts five times as well as its surroundings, and lies in a
  // uniform field. Inside it the field is uniform too.
  constexpr double radius = 0.53, inner = 5, outer = 1;
  constexpr double inner_field = 2 * outer / (inner + outer);

  Interflux::FunctionPointer<2>
  function(const std::function<double(const Point<2> &)> &f)
  {
    return std::make_shared<ScalarFunctionFromFunctionObject<2>>(f);
  }

  // An Interflux::Problem only holds dealii::Function objects. With the exact
  // solutions in it, the library also measures the errors.
  Interflux::Problem<2> make_problem()
  {
    Interflux::Problem<2> problem;
    problem.level_set =
      function([](const Point<2> &x) { return x.square() - radius * radius; });
    problem.inside.conductivity  = Interflux::constant<2>(inner);
    problem.outside.conductivity = Interflux::constant<2>(outer);
    problem.inside.exact_solution =
      function([](const Point<2> &x) { return inner_field * x[0]; });
    problem.outside.exact_solution = function([](const Point<2> &x) {
      return x[0] * (1 + (inner_field - 1) * radius * radius / x.square());
    });
    return problem;
  }

  // This is deal.II's step-4 with another element.
  class LaplaceProblem
  {
  public:
    LaplaceProblem()
      : problem(make_problem())
      , fe(1,
           problem.level_set,
           problem.inside.conductivity,
           problem.outside.conductivity)
      , dof_handler(triangulation)
    {
      GridGenerator::hyper_cube(triangulation, -1, 1);
      triangulation.refine_global(3);
    }

    Interflux::Summary refine_and_solve()
    {
      triangulation.refine_global();
      setup_system();
      assemble_cells();
      assemble_cut_faces();
      solve();
      return recover_flux();
    }

  private:
    void               setup_system();
    void               assemble_cells();
    void               assemble_cut_faces();
    void               solve();
    Interflux::Summary recover_flux();

    double conductivity(const Point<2> &x) const
    {
      return problem.level_set->value(x) < 0 ? inner : outer;
    }

    const Interflux::Problem<2>     problem;
    Triangulation<2>                triangulation;
    const Interflux::FE_Immersed<2> fe;
    DoFHandler<2>                   dof_handler;
    AffineConstraints<double>       constraints;
    SparsityPattern                 sparsity;
    SparseMatrix<double>            matrix;
    Vector<double>                  rhs, solution;
  };

  // The unknowns are those of FE_Q, wherever the interface lies. The pattern
  // leaves room for terms on faces.
  void LaplaceProblem::setup_system()
  {
    dof_handler.distribute_dofs(fe);
    constraints.clear();
    VectorTools::interpolate_boundary_values(
      dof_handler, 0, *problem.outside.exact_solution, constraints);
    constraints.close();

    DynamicSparsityPattern pattern(dof_handler.n_dofs());
    DoFTools::make_flux_sparsity_pattern(dof_handler, pattern, constraints);
    sparsity.copy_from(pattern);
    matrix.reinit(sparsity);
    rhs.reinit(dof_handler.n_dofs());
  }

  // The shape functions have a kink in cut cells, so each side gets a rule of
  // its own. NonMatching::FEValues makes those, as in deal.II's step-85, from
  // a finite element copy of the level set.
  void LaplaceProblem::assemble_cells()
  {
    const FE_Q<2> level_set_fe(2);
    DoFHandler<2> level_set_dofs(triangulation);
    level_set_dofs.distribute_dofs(level_set_fe);
    Vector<double> level_set(level_set_dofs.n_dofs());
    VectorTools::interpolate(level_set_dofs, *problem.level_set, level_set);
    NonMatching::MeshClassifier<2> classifier(level_set_dofs, level_set);
    classifier.reclassify();

    NonMatching::RegionUpdateFlags flags;
    flags.inside = flags.outside = update_gradients | update_JxW_values;
    const hp::FECollection<2> elements(fe);
    NonMatching::FEValues<2>  cut_values(
      elements, QGauss<1>(3), flags, classifier, level_set_dofs, level_set);

    const unsigned int                   n = fe.n_dofs_per_cell();
    FullMatrix<double>                   cell_matrix(n, n);
    std::vector<types::global_dof_index> indices(n);
    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        cut_values.reinit(cell);
        cell_matrix = 0;
        for (const auto side : {inside, outside})
          if (const auto &values = side == inside ?
                                     cut_values.get_inside_fe_values() :
                                     cut_values.get_outside_fe_values())
            for (const unsigned int q : values->quadrature_point_indices())
              for (const unsigned int i : values->dof_indices())
                for (const unsigned int j : values->dof_indices())
                  cell_matrix(i, j) += (side == inside ? inner : outer) *
                                       values->shape_grad(i, q) *
                                       values->shape_grad(j, q) *
                                       values->JxW(q);
        cell->get_dof_indices(indices);
        constraints.distribute_local_to_global(
          cell_matrix, Vector<double>(n), indices, matrix, rhs);
      }
  }

  // The functions jump across the faces that the interface cuts, so those get
  // the symmetric interior penalty terms. A composite rule is good enough for
  // the kink, since the jumps are small. The fixed penalty suits this mild
  // contrast; InterfaceProblem::solve() computes a safe one for each face.
  void LaplaceProblem::assemble_cut_faces()
  {
    const QIterated<1> rule(QGauss<1>(2), 16);
    const UpdateFlags  flags = update_values | update_gradients |
                              update_quadrature_points | update_normal_vectors |
                              update_JxW_values;
    FEFaceValues<2> here(fe, rule, flags), there(fe, rule, flags);

    const unsigned int                   n = fe.n_dofs_per_cell();
    FullMatrix<double>                   face_matrix(2 * n, 2 * n);
    std::vector<double>                  jump(2 * n), mean_flux(2 * n);
    std::vector<types::global_dof_index> indices, more(n);
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned int f : {1, 3})
        {
          const auto face = cell->face(f);
          if (face->at_boundary() ||
              conductivity(face->vertex(0)) == conductivity(face->vertex(1)))
            continue;
          here.reinit(cell, f);
          there.reinit(cell->neighbor(f), f - 1);
          const double penalty = 10 * inner / face->measure();
          face_matrix          = 0;
          for (const unsigned int q : here.quadrature_point_indices())
            {
              for (unsigned int i = 0; i < 2 * n; ++i)
                {
                  const FEFaceValues<2> &values = i < n ? here : there;
                  jump[i] = (i < n ? 1 : -1) * values.shape_value(i % n, q);
                  mean_flux[i] = conductivity(here.quadrature_point(q)) / 2 *
                                 values.shape_grad(i % n, q) *
                                 here.normal_vector(q);
                }
              for (unsigned int i = 0; i < 2 * n; ++i)
                for (unsigned int j = 0; j < 2 * n; ++j)
                  face_matrix(i, j) +=
                    (penalty * jump[i] * jump[j] - jump[i] * mean_flux[j] -
                     mean_flux[i] * jump[j]) *
                    here.JxW(q);
            }
          indices.resize(n);
          cell->get_dof_indices(indices);
          cell->neighbor(f)->get_dof_indices(more);
          indices.insert(indices.end(), more.begin(), more.end());
          // AffineConstraints cannot take repeated indices, and no cut cell
          // touches the boundary here.
          matrix.add(indices, face_matrix);
        }
  }

  void LaplaceProblem::solve()
  {
    solution = rhs;
    SparseDirectUMFPACK().solve(matrix, solution);
    constraints.distribute(solution);
  }

  // One call turns the solution into the flux on both sides. Afterwards
  // tube.solution() offers it at the interface's quadrature points, or at any
  // points that you name.
  Interflux::Summary LaplaceProblem::recover_flux()
  {
    Interflux::Settings settings;
    settings.degree = fe.degree;
    Interflux::InterfaceProblem<2> tube(triangulation, settings);
    Interflux::Summary             summary =
      tube.recover_flux(problem, dof_handler, solution);

    const auto pole = tube.solution().at_interface({Point<2>(radius, 0)})[0];
    std::printf("%8u %10.2e %10.2e %10.2e %10.5f\n",
                dof_handler.n_dofs(),
                *summary.errors->raw_flux,
                *summary.errors->flux_inside,
                *summary.errors->flux_outside,
                pole.flux[outside][0]);
    return summary;
  }
} // namespace Step1

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  std::printf("unknowns        raw     inside    outside    at pole\n");
  Step1::LaplaceProblem problem;
  Interflux::Errors     errors;
  for (unsigned int cycle = 0; cycle < 4; ++cycle)
    errors = problem.refine_and_solve().errors.value();

  // The tube must gain a factor of ten over the raw flux.
  return 10 * std::max(*errors.flux_inside, *errors.flux_outside) <
             *errors.raw_flux ?
           0 :
           1;
}
