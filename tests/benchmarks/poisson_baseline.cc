// The baseline for large 3D runs: -Δu = 1 on a cube with no interface, Q2
// elements, and the method and settings of deal.II's step-37, which are CG with
// matrix-free geometric multigrid in single precision and Chebyshev smoothing.
//
// Usage: poisson_baseline CELLS_PER_DIRECTION

#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/operators.h>
#include <deal.II/multigrid/mg_coarse.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_matrix_free.h>
#include <deal.II/multigrid/multigrid.h>

#include <chrono>
#include <iostream>

namespace
{
  using namespace dealii;

  constexpr int dim    = 3;
  constexpr int degree = 2;

  template <typename Number>
  using Field = LinearAlgebra::distributed::Vector<Number>;
  template <typename Number>
  using Laplacian = MatrixFreeOperators::
    LaplaceOperator<dim, degree, degree + 1, 1, Field<Number>>;
  using Chebyshev = PreconditionChebyshev<Laplacian<float>, Field<float>>;

  void make_grid(Triangulation<dim> &grid, unsigned int cells)
  {
    unsigned int refinements = 0;
    for (; cells % 2 == 0; cells /= 2)
      ++refinements;
    GridGenerator::subdivided_hyper_cube(grid, cells, -1, 1);
    grid.refine_global(refinements);
  }

  template <typename Number>
  std::shared_ptr<MatrixFree<dim, Number>>
  make_cell_data(const DoFHandler<dim>           &unknowns,
                 const AffineConstraints<double> &constraints,
                 const unsigned int level = numbers::invalid_unsigned_int)
  {
    typename MatrixFree<dim, Number>::AdditionalData options;
    options.tasks_parallel_scheme = decltype(options)::none;
    options.mg_level              = level;

    auto data = std::make_shared<MatrixFree<dim, Number>>();
    data->reinit(
      MappingQ<dim>(1), unknowns, constraints, QGauss<1>(degree + 1), options);
    return data;
  }

  Field<double> assemble_load(const MatrixFree<dim, double> &data)
  {
    Field<double> load;
    data.initialize_dof_vector(load);
    FEEvaluation<dim, degree> test(data);
    for (unsigned int cell = 0; cell < data.n_cell_batches(); ++cell)
      {
        test.reinit(cell);
        for (unsigned int q = 0; q < test.n_q_points; ++q)
          test.submit_value(make_vectorized_array(1.), q);
        test.integrate_scatter(EvaluationFlags::values, load);
      }
    load.compress(VectorOperation::add);
    return load;
  }

  MGLevelObject<Chebyshev::AdditionalData>
  smoother_options(MGLevelObject<Laplacian<float>> &levels)
  {
    MGLevelObject<Chebyshev::AdditionalData> options(0, levels.max_level());
    for (unsigned int level = 0; level <= levels.max_level(); ++level)
      {
        levels[level].compute_diagonal();
        options[level].preconditioner =
          levels[level].get_matrix_diagonal_inverse();
        options[level].degree              = 5;
        options[level].smoothing_range     = 15;
        options[level].eig_cg_n_iterations = 10;
      }
    // On the coarsest level the iteration is a solver, to a tolerance of 1e-3.
    options[0].degree              = numbers::invalid_unsigned_int;
    options[0].smoothing_range     = 1e-3;
    options[0].eig_cg_n_iterations = levels[0].m();
    return options;
  }

  /// Returns the number of iterations.
  unsigned int solve(const DoFHandler<dim>   &unknowns,
                     const Laplacian<double> &laplacian,
                     const Field<double>     &load,
                     Field<double>           &solution)
  {
    MGConstrainedDoFs fixed;
    fixed.initialize(unknowns);
    fixed.make_zero_boundary_constraints(unknowns, {0});

    MGLevelObject<Laplacian<float>> levels(
      0, unknowns.get_triangulation().n_global_levels() - 1);
    for (unsigned int level = 0; level <= levels.max_level(); ++level)
      {
        AffineConstraints<double> constraints(
          DoFTools::extract_locally_relevant_level_dofs(unknowns, level));
        constraints.add_lines(fixed.get_boundary_indices(level));
        constraints.close();
        levels[level].initialize(
          make_cell_data<float>(unknowns, constraints, level), fixed, level);
      }

    MGTransferMatrixFree<dim, float> transfer(fixed);
    transfer.build(unknowns);
    mg::SmootherRelaxation<Chebyshev, Field<float>> smoother;
    smoother.initialize(levels, smoother_options(levels));
    const MGCoarseGridApplySmoother<Field<float>> coarse(smoother);
    const mg::Matrix<Field<float>>                matrices(levels);
    Multigrid<Field<float>>                       cycle(
      matrices, coarse, transfer, smoother, smoother);
    const PreconditionMG preconditioner(unknowns, cycle, transfer);

    ReductionControl control(100, 0, 1e-10);
    SolverCG<Field<double>>(control).solve(
      laplacian, solution, load, preconditioner);
    return control.last_step();
  }
} // namespace

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const long cells = argc == 2 ? std::strtol(argv[1], nullptr, 10) : 0;
  if (cells < 2)
    {
      std::cerr << "Usage: poisson_baseline CELLS_PER_DIRECTION\n";
      return 2;
    }
  const auto start = std::chrono::steady_clock::now();

  using Grid = parallel::distributed::Triangulation<dim>;
  Grid grid(MPI_COMM_WORLD,
            Grid::limit_level_difference_at_vertices,
            Grid::construct_multigrid_hierarchy);
  make_grid(grid, cells);

  DoFHandler<dim> unknowns(grid);
  unknowns.distribute_dofs(FE_Q<dim>(degree));
  unknowns.distribute_mg_dofs();
  AffineConstraints<double> constraints(
    DoFTools::extract_locally_relevant_dofs(unknowns));
  DoFTools::make_zero_boundary_constraints(unknowns, constraints);
  constraints.close();

  Laplacian<double> laplacian;
  laplacian.initialize(make_cell_data<double>(unknowns, constraints));
  const Field<double> load = assemble_load(*laplacian.get_matrix_free());
  Field<double>       solution;
  solution.reinit(load);
  const unsigned int iterations = solve(unknowns, laplacian, load, solution);

  const std::chrono::duration<double> seconds =
    std::chrono::steady_clock::now() - start;
  const double maximum = solution.linfty_norm();
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << R"({"dofs": )" << unknowns.n_dofs() << R"(, "iterations": )"
              << iterations << R"(, "maximum": )" << maximum
              << R"(, "compute": )" << seconds.count() << "}\n";
}
